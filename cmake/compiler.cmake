# Language level and warnings for every target of the project.
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_COMPILE_WARNING_AS_ERROR ${HARKEN_WERROR})

if(MSVC)
  add_compile_options(/W3 /utf-8 /bigobj)
else()
  add_compile_options(-Wall -Wextra -Wpedantic -Wshadow -Wno-psabi -fno-math-errno
                      -ffunction-sections -fdata-sections)
endif()

if(HARKEN_SANITIZE)
  add_compile_options(-fsanitize=${HARKEN_SANITIZE} -fno-sanitize-recover=all -g1)
  add_link_options(-fsanitize=${HARKEN_SANITIZE})
  add_compile_definitions(HARKEN_SANITIZED)
endif()

# The files below the current folder that match the patterns. `mode` is GLOB or GLOB_RECURSE.
function(harken_glob result mode)
  # file() would take brackets in the folder's own name for a part of the pattern.
  string(REGEX REPLACE "([][*?])" "[\\1]" folder "${CMAKE_CURRENT_SOURCE_DIR}")
  list(TRANSFORM ARGN PREPEND "${folder}/")
  file(${mode} found CONFIGURE_DEPENDS ${ARGN})
  set(${result} ${found} PARENT_SCOPE)
endfunction()

function(harken_precompile target)
  if(HARKEN_PRECOMPILE)
    target_precompile_headers(${target} PRIVATE <Eigen/Core> <memory> <optional> <random> <vector>)
  endif()
endfunction()

# A program that is meant to be copied to a board.
function(harken_program target)
  if(CMAKE_EXECUTABLE_FORMAT STREQUAL "ELF")
    target_link_options(${target} PRIVATE LINKER:--gc-sections
                        $<$<BOOL:${HARKEN_STATIC_PROGRAMS}>:-static -s>)
  endif()
endfunction()
