harken_glob(core_sources GLOB_RECURSE *.cpp)
harken_glob(kernel_sources GLOB kernels/*.cpp)
list(FILTER kernel_sources EXCLUDE REGEX "/dispatch\\.cpp$")
list(REMOVE_ITEM core_sources ${kernel_sources})
if(NOT HARKEN_PYTHON) # the C API has no offline analyses
  harken_glob(analysis_sources GLOB_RECURSE analysis/*.cpp)
  list(REMOVE_ITEM core_sources ${analysis_sources})
endif()
if(CMAKE_SYSTEM_NAME STREQUAL "Generic") # bare metal has no threads or files
  harken_glob(host_sources GLOB_RECURSE host/*.cpp)
  list(REMOVE_ITEM core_sources ${host_sources})
endif()

# What the core's own sources, the bindings and the tests compile with.
add_library(harken_internal INTERFACE)
target_include_directories(harken_internal INTERFACE . ../include)
target_link_libraries(harken_internal INTERFACE Eigen3::Eigen)
target_compile_definitions(harken_internal INTERFACE EIGEN_MPL2_ONLY EIGEN_DONT_PARALLELIZE)

# Eigen's namespace is renamed, and each instruction set's kernels add a suffix to that name.
# Otherwise the linker would merge its inline functions across instruction sets, or with those of a
# host that is built with other flags.
target_compile_definitions(harken_internal INTERFACE
                           Eigen=harken_eigen$<TARGET_PROPERTY:HARKEN_EIGEN_SUFFIX>)

function(harken_objects name)
  add_library(${name} OBJECT ${ARGN})
  target_link_libraries(${name} PRIVATE harken_internal)
  target_compile_definitions(${name} PRIVATE HARKEN_BUILDING)
  harken_precompile(${name})
  if(HARKEN_BARE)
    target_compile_options(${name} PRIVATE -fno-exceptions -fno-rtti)
  endif()
  set(harken_objects ${harken_objects} $<TARGET_OBJECTS:${name}> PARENT_SCOPE)
endfunction()

set(instruction_sets baseline)
if(HARKEN_DISPATCH AND CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64|amd64)$"
   AND CMAKE_SIZEOF_VOID_P EQUAL 8 AND NOT CMAKE_OSX_ARCHITECTURES MATCHES "arm64")
  list(APPEND instruction_sets avx2 avx512)
  target_compile_definitions(harken_internal INTERFACE HARKEN_X86)
endif()
if(MSVC)
  set(avx2_flags /arch:AVX2)
  set(avx512_flags /arch:AVX512)
else()
  set(kernel_flags -ffp-contract=fast)
  if(HARKEN_SANITIZE)
    list(APPEND kernel_flags -O1) # unoptimised, they run thirty times slower
  else()
    list(APPEND kernel_flags -O3)
  endif()
  if(CMAKE_SYSTEM_PROCESSOR MATCHES "^armv7" AND CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    # 32-bit NEON flushes denormals, so GCC uses it only with the first flag. The rest take back
    # all else that it allows.
    list(APPEND kernel_flags -funsafe-math-optimizations -fno-associative-math -fno-reciprocal-math
                -fsigned-zeros -ftrapping-math)
  endif()
  set(avx2_flags -mavx2 -mfma)
  set(avx512_flags -mavx512f -mavx512dq -mavx512vl -mavx512bw -mfma)
  if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    # It would otherwise copy a vector in halves, which stalls the next load of the whole.
    if(CMAKE_CXX_COMPILER_VERSION VERSION_GREATER_EQUAL 12)
      list(APPEND avx2_flags -mmove-max=256 -mstore-max=256)
    endif()
    # GCC 12 warns about the undefined vectors inside its own AVX-512 intrinsics.
    list(APPEND avx512_flags -mprefer-vector-width=512 -Wno-maybe-uninitialized -Wno-uninitialized)
  endif()
endif()

harken_objects(harken_core ${core_sources})
harken_unity(harken_core)
foreach(set IN LISTS instruction_sets)
  harken_objects(harken_${set} ${kernel_sources})
  set_target_properties(harken_${set} PROPERTIES HARKEN_EIGEN_SUFFIX _${set})
  target_compile_definitions(harken_${set} PRIVATE HARKEN_SET=${set})
  target_compile_options(harken_${set} PRIVATE ${kernel_flags} ${${set}_flags})
endforeach()

if(NOT MSVC) # lets the compiler turn a choice between two values into a vector blend
  set_source_files_properties(kernels/channels.cpp PROPERTIES COMPILE_OPTIONS -fno-trapping-math)
endif()
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND NOT HARKEN_SANITIZE) # see `sized` in hermitian_lanes.hpp
  set_source_files_properties(kernels/hermitian.cpp kernels/spatial_mixture.cpp PROPERTIES
    COMPILE_OPTIONS "--param=max-completely-peel-times=4;--param=max-completely-peeled-insns=9999")
endif()
target_compile_definitions(harken_core PRIVATE HARKEN_VERSION_TEXT="${PROJECT_VERSION}")

function(harken_library name type)
  add_library(${name} ${type} ${harken_objects})
  add_library(harken::${name} ALIAS ${name})
  set_target_properties(${name} PROPERTIES LINKER_LANGUAGE CXX)
  target_include_directories(${name} INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/cpp/include>)
  target_link_libraries(${name} PRIVATE ${CMAKE_THREAD_LIBS_INIT}) # a flag, so no package to find
endfunction()

harken_library(harken_static STATIC)
if(NOT WIN32) # there the shared library's import library has this name
  set_target_properties(harken_static PROPERTIES OUTPUT_NAME harken)
endif()
if(HARKEN_SHARED)
  harken_library(harken SHARED)
  set_target_properties(harken PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION 0)
  if(CMAKE_EXECUTABLE_FORMAT STREQUAL "ELF")
    target_link_options(harken PRIVATE LINKER:--gc-sections
                        LINKER:--version-script=${PROJECT_SOURCE_DIR}/cmake/exports.map)
  endif()
endif()
