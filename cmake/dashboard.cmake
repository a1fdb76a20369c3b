# Builds the dashboard's files and the OpenAPI file into the program, which serves each under its own name.
include(${CMAKE_CURRENT_LIST_DIR}/embed.cmake)

file(GLOB dashboard_files CONFIGURE_DEPENDS src/http/dashboard/[a-z]*.*)
set(served_files "")
foreach(file ${dashboard_files} docs/openapi.yaml)
  cmake_path(GET file FILENAME name)
  string(MAKE_C_IDENTIFIER served_${name} symbol)
  rbnsd_embed(rbnsd_core ${symbol} ${file})
  string(APPEND served_files "SERVED(\"/${name}\", ${symbol})\n")
endforeach()
file(CONFIGURE OUTPUT generated/served_files.inc CONTENT "${served_files}")
set_source_files_properties(src/http/route_files.c PROPERTIES INCLUDE_DIRECTORIES ${PROJECT_BINARY_DIR}/generated)
