# The lab's emulated hard disk. It is not installed.
pkg_check_modules(fuse REQUIRED IMPORTED_TARGET fuse3)
add_executable(bacos-lab-disk hard_disk.cpp)
target_link_libraries(bacos-lab-disk PRIVATE bacos_options PkgConfig::fuse)
