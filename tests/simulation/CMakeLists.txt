# Runs thousands of seeds and serves the benchmarks, so it is optimised like the product.
set_directory_properties(PROPERTIES COMPILE_OPTIONS "")

add_library(bacos_simulation STATIC
  chaos.cpp fault_trial.cpp sim_daemon.cpp sim_etcd.cpp sim_swift.cpp sim_traffic.cpp
  simulation.cpp topology.cpp)
target_link_libraries(bacos_simulation PUBLIC bacos_daemon)

add_executable(bacos-simulate main.cpp demo_command.cpp faults_command.cpp serve_command.cpp)
target_link_libraries(bacos-simulate PRIVATE bacos_simulation bacos_cli)

file(GLOB sources CONFIGURE_DEPENDS *_test.cpp)
add_executable(simulation_tests ${sources})
target_compile_options(simulation_tests PRIVATE -O0)
target_link_libraries(simulation_tests PRIVATE bacos_simulation GTest::gmock_main)
add_test(NAME simulation COMMAND simulation_tests --gtest_brief=1 --gtest_filter=-Faults.*)
# The fault trials are the longest test, so they start first. They have no threads to watch.
if(NOT BACOS_SANITIZE MATCHES thread)
  add_test(NAME faults COMMAND simulation_tests --gtest_brief=1 --gtest_filter=Faults.*)
  set_tests_properties(faults PROPERTIES COST 1000)
endif()
