# rbnsd_embed(TARGET NAME FILE) builds a file into a target, where `extern const Text NAME;` reaches it.
# The build runs this same file as a script, to write the C source.
if(CMAKE_SCRIPT_MODE_FILE)
  file(READ ${INPUT} bytes HEX)
  string(REGEX REPLACE "(................................)" "\\1\n" bytes "${bytes}")
  string(REGEX REPLACE "([0-9a-f][0-9a-f])" "0x\\1," bytes "${bytes}")
  file(WRITE ${OUTPUT} "#include \"rbnsd/text.h\"\n\nstatic const unsigned char bytes[] = {\n${bytes}0};\n\n"
                       "const Text ${NAME} = {(const char *)bytes, sizeof bytes - 1};\n")
  return()
endif()
include_guard(GLOBAL)

function(rbnsd_embed target name file)
  cmake_path(ABSOLUTE_PATH file BASE_DIRECTORY ${PROJECT_SOURCE_DIR})
  set(output ${PROJECT_BINARY_DIR}/generated/${name}.c)
  add_custom_command(
    OUTPUT ${output}
    COMMAND ${CMAKE_COMMAND} -DNAME=${name} -DINPUT=${file} -DOUTPUT=${output} -P ${CMAKE_CURRENT_FUNCTION_LIST_FILE}
    DEPENDS ${file} ${CMAKE_CURRENT_FUNCTION_LIST_FILE}
    VERBATIM)
  target_sources(${target} PRIVATE ${output})
endfunction()

rbnsd_embed(rbnsd_core report_style src/report/report.css)
