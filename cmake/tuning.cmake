# By default GCC clears and copies any structure of over 80 bytes, such as an event, with a string instruction that
# is slow to start. This tuning uses plain moves instead, and asks nothing more of the processor.
if(CMAKE_C_COMPILER_ID STREQUAL "GNU" AND CMAKE_SYSTEM_PROCESSOR STREQUAL "x86_64"
   AND NOT CMAKE_C_FLAGS MATCHES "-m(tune|arch)=")
  target_compile_options(rbnsd_core PRIVATE -mtune=skylake)
endif()
