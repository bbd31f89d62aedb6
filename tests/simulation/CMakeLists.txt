# Runs thousands of seeds and serves the benchmarks, so it is optimised like the product.
set_directory_properties(PROPERTIES COMPILE_OPTIONS "")

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_library(bacos_simulation STATIC ${sources})
target_link_libraries(bacos_simulation PUBLIC bacos_daemon)

file(GLOB sources CONFIGURE_DEPENDS commands/*.cpp)
add_executable(bacos-simulate ${sources})
target_link_libraries(bacos-simulate PRIVATE bacos_simulation bacos_cli)

file(GLOB sources CONFIGURE_DEPENDS scenarios/*.cpp)
add_executable(simulation_tests ${sources})
target_compile_options(simulation_tests PRIVATE -O0)
target_link_libraries(simulation_tests PRIVATE bacos_simulation GTest::gmock_main)
add_test(NAME simulation COMMAND simulation_tests --gtest_brief=1)

# A program of their own, or the linker would give them the scenarios' unoptimised templates.
# They are the longest test, so they start first, and they have no threads to watch.
if(NOT BACOS_SANITIZE MATCHES thread)
  add_executable(fault_tests trials/faults_test.cpp)
  target_link_libraries(fault_tests PRIVATE bacos_simulation GTest::gmock_main)
  add_test(NAME faults COMMAND fault_tests --gtest_brief=1)
  set_tests_properties(faults PROPERTIES COST 1000)
endif()
