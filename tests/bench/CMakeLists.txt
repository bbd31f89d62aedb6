# Built on request, by the benchmark that needs it.
add_executable(ring_minimum EXCLUDE_FROM_ALL ring_minimum.cpp)
target_compile_options(ring_minimum PRIVATE -O2)
target_link_libraries(ring_minimum PRIVATE bacos_ring)
