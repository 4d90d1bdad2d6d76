# 32-bit ARM Linux with NEON, with Debian's g++-arm-linux-gnueabihf and qemu-user. The Cortex-A8 is
# the oldest such processor, and lacks VFPv4's fused multiply-add.
set(CMAKE_SYSTEM_PROCESSOR armv7)
set(triple arm-linux-gnueabihf)
set(qemu qemu-arm -cpu cortex-a8)
set(processor_flags "-mcpu=cortex-a8 -mfpu=neon")
include(${CMAKE_CURRENT_LIST_DIR}/debian.cmake)
