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

# Compiles the files of each folder as one, which spares most of the time that Eigen and pybind11
# take. -DCMAKE_UNITY_BUILD=OFF compiles them one by one.
function(harken_unity target)
  if(DEFINED CMAKE_UNITY_BUILD AND NOT CMAKE_UNITY_BUILD)
    return()
  endif()
  set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP
                        UNITY_BUILD_RELOCATABLE ON)
  target_compile_options(${target} PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
  get_target_property(sources ${target} SOURCES)
  foreach(source IN LISTS sources)
    cmake_path(GET source PARENT_PATH folder)
    cmake_path(GET folder FILENAME name)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${name})
  endforeach()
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
