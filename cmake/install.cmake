# Libraries, headers, the starter, a package for find_package(harken) and a pkg-config file.
include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

# A C program that links the static library needs the C++ runtime named.
set(cxx_runtime ${CMAKE_CXX_IMPLICIT_LINK_LIBRARIES})
list(FILTER cxx_runtime INCLUDE REGEX "^(stdc\\+\\+|c\\+\\+|m)$")
list(REMOVE_DUPLICATES cxx_runtime)
foreach(library IN LISTS cxx_runtime)
  set_property(TARGET harken_static APPEND PROPERTY INTERFACE_LINK_LIBRARIES
               $<INSTALL_INTERFACE:${library}>)
  string(APPEND pc_private_libraries " -l${library}")
endforeach()

set(libraries harken_static)
if(HARKEN_SHARED)
  list(APPEND libraries harken)
endif()
set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/harken)
install(TARGETS ${libraries} EXPORT harken INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
if(CMAKE_SYSTEM_NAME STREQUAL "Generic")
  install(DIRECTORY cpp/include/harken TYPE INCLUDE PATTERN "host.*" EXCLUDE)
else()
  install(DIRECTORY cpp/include/harken TYPE INCLUDE)
  install(FILES python/harken/starter.harken DESTINATION ${CMAKE_INSTALL_DATADIR}/harken)
endif()
install(EXPORT harken NAMESPACE harken:: FILE harken-config.cmake DESTINATION ${package_folder})
write_basic_package_version_file(harken-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/harken-config-version.cmake DESTINATION ${package_folder})

# Paths are relative to the file, so that the installed tree can be moved.
file(RELATIVE_PATH pc_includes ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_FULL_INCLUDEDIR})
file(RELATIVE_PATH pc_data ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_FULL_DATADIR})
string(APPEND pc_private_libraries " ${CMAKE_THREAD_LIBS_INIT}")
configure_file(cmake/harken.pc.in harken.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/harken.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
