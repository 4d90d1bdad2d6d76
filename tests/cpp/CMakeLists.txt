harken_glob(test_sources GLOB_RECURSE *.cpp)
if(HARKEN_SANITIZE STREQUAL "thread") # the other tests have one thread
  list(FILTER test_sources INCLUDE REGEX "/(main|allocations|threads_test)\\.cpp$")
endif()
add_executable(harken_tests ${test_sources})
target_include_directories(harken_tests PRIVATE .)
target_compile_definitions(harken_tests PRIVATE
                           HARKEN_MODELS="${PROJECT_SOURCE_DIR}/tests/models")
target_link_libraries(harken_tests PRIVATE harken_static harken_internal harken_signal_files
                      Threads::Threads)
harken_unity(harken_tests)
if(NOT MSVC)
  target_compile_options(harken_tests PRIVATE -O1) # builds faster, and the core does the work
endif()

add_test(NAME core COMMAND harken_tests)

# The default run takes the best instruction set. These force the others.
foreach(set baseline avx2)
  if(TARGET harken_avx2)
    add_test(NAME python_cases_${set} COMMAND harken_tests python_)
    set_tests_properties(python_cases_${set} PROPERTIES ENVIRONMENT HARKEN_ISA=${set})
  endif()
endforeach()

if(TARGET harken_avx2 AND CMAKE_EXECUTABLE_FORMAT STREQUAL "ELF" AND NOT HARKEN_SANITIZE)
  foreach(set avx2 avx512)
    add_test(NAME no_leaks_${set}
             COMMAND ${CMAKE_COMMAND} -DNM=${CMAKE_NM} -DSET=${set}
                     "-DOBJECTS=$<TARGET_OBJECTS:harken_${set}>"
                     -P ${CMAKE_CURRENT_SOURCE_DIR}/kernels/no_leaks.cmake)
  endforeach()
endif()

if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(aarch64|armv7)" AND CMAKE_EXECUTABLE_FORMAT STREQUAL "ELF")
  add_test(NAME neon
           COMMAND ${CMAKE_COMMAND} -DOBJDUMP=${CMAKE_OBJDUMP}
                   "-DOBJECTS=$<TARGET_OBJECTS:harken_baseline>"
                   -P ${CMAKE_CURRENT_SOURCE_DIR}/kernels/has_neon.cmake)
endif()
