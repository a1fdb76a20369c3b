if(RBNSD_SANITIZE MATCHES "thread")
  target_sources(rbnsd PRIVATE tests/faults/thread_sanitizer.c)
endif()
