harken_glob(binding_sources GLOB *.cpp)
pybind11_add_module(_core NO_EXTRAS ${binding_sources})
target_link_libraries(_core PRIVATE harken_static harken_internal)
# Compiling pybind11 once rather than for each file saves a third of the whole build.
if(NOT DEFINED CMAKE_UNITY_BUILD)
  set_target_properties(_core PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
endif()
if(NOT MSVC)
  target_compile_options(_core PRIVATE -O1) # no hot loop lives here, and it halves the build
endif()
if(SKBUILD)
  install(TARGETS _core DESTINATION harken COMPONENT python)
endif()
