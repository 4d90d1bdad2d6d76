find_package(LSL CONFIG QUIET)
find_path(CLI11_INCLUDE_DIR CLI/CLI.hpp)
find_path(JACK_INCLUDE_DIR jack/jack.h)
find_library(JACK_LIBRARY jack)
find_path(LO_INCLUDE_DIR lo/lo.h)
find_library(LO_LIBRARY lo)
foreach(needed LSL_FOUND CLI11_INCLUDE_DIR JACK_INCLUDE_DIR JACK_LIBRARY LO_INCLUDE_DIR LO_LIBRARY UNIX)
  if(NOT ${needed})
    message(STATUS "Not building harken-jack, which needs liblsl, CLI11, JACK and liblo: no ${needed}")
    return()
  endif()
endforeach()

add_executable(harken-jack main.cpp jack_client.cpp lsl_amplifier.cpp outputs.cpp)
target_include_directories(harken-jack SYSTEM PRIVATE
                           ${CLI11_INCLUDE_DIR} ${JACK_INCLUDE_DIR} ${LO_INCLUDE_DIR})
target_link_libraries(harken-jack PRIVATE harken::harken_static LSL::lsl ${JACK_LIBRARY} ${LO_LIBRARY})
if(CMAKE_EXECUTABLE_FORMAT STREQUAL "ELF") # conda's liblsl brings a newer C++ runtime than we link
  target_link_options(harken-jack PRIVATE LINKER:--allow-shlib-undefined)
endif()
# It finds its files from where it stands, so that the installed tree can be moved.
file(RELATIVE_PATH data_from_program ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_DATADIR}/harken)
target_compile_definitions(harken-jack PRIVATE HARKEN_DATA="${data_from_program}")
set_source_files_properties(main.cpp PROPERTIES COMPILE_OPTIONS -O0) # CLI11 is slow to optimise
set_target_properties(harken-jack PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON
                      INSTALL_RPATH $<TARGET_FILE_DIR:LSL::lsl>) # which may lie in our own tree
install(TARGETS harken-jack)
install(FILES lsl-local.cfg DESTINATION ${CMAKE_INSTALL_DATADIR}/harken)
