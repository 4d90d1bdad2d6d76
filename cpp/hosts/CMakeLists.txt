# Each host is built if its libraries are found.
add_subdirectory(jack)
add_subdirectory(openmha)
