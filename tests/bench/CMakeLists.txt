# Built on request, by the benchmark that needs it.
add_executable(ring_minimum EXCLUDE_FROM_ALL ring_minimum.cpp)
target_compile_options(ring_minimum PRIVATE -O2)
target_link_libraries(ring_minimum PRIVATE bacos_ring)

add_executable(statsd_flood EXCLUDE_FROM_ALL statsd_flood.cpp)
target_compile_options(statsd_flood PRIVATE -O2)
target_link_libraries(statsd_flood PRIVATE bacos_swift)
