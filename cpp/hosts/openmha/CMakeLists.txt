find_path(OPENMHA_INCLUDE_DIR mha_plugin.hh PATH_SUFFIXES openmha)
find_library(OPENMHA_LIBRARY openmha)
find_path(SNDFILE_INCLUDE_DIR sndfile.hh)
find_library(SNDFILE_LIBRARY sndfile)
foreach(needed OPENMHA_INCLUDE_DIR OPENMHA_LIBRARY SNDFILE_INCLUDE_DIR SNDFILE_LIBRARY)
  if(NOT ${needed})
    message(STATUS "Not building the openMHA plugin, which needs openMHA and libsndfile: no ${needed}")
    return()
  endif()
endforeach()

add_library(harken_openmha MODULE plugin.cpp)
target_include_directories(harken_openmha SYSTEM PRIVATE ${OPENMHA_INCLUDE_DIR} ${SNDFILE_INCLUDE_DIR})
target_link_libraries(harken_openmha PRIVATE harken::harken_static ${OPENMHA_LIBRARY} ${SNDFILE_LIBRARY})
# openMHA looks for NAME.so, and its macros mark no function as exported.
set_target_properties(harken_openmha PROPERTIES OUTPUT_NAME harken PREFIX ""
                      CXX_VISIBILITY_PRESET default INSTALL_RPATH_USE_LINK_PATH ON)
install(TARGETS harken_openmha DESTINATION ${CMAKE_INSTALL_LIBDIR})
install(FILES files.cfg jack.cfg DESTINATION ${CMAKE_INSTALL_DATADIR}/harken/openmha)
