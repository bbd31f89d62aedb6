find_package(GTest REQUIRED)
find_package(rapidcheck REQUIRED)

# Tests are many and short: compiling them costs more than running them.
add_compile_options(-O0)

foreach(layer ${BACOS_LAYERS})
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${layer}/*.cpp)
  if(sources)
    add_executable(${layer}_tests ${sources})
    target_link_libraries(${layer}_tests PRIVATE bacos_${layer} GTest::gmock_main rapidcheck)
    add_test(NAME ${layer} COMMAND ${layer}_tests --gtest_brief=1
             WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
    set_tests_properties(${layer} PROPERTIES ENVIRONMENT "RC_PARAMS=seed=1" TIMEOUT 600)
  endif()
endforeach()

foreach(folder simulation bench)
  if(EXISTS ${CMAKE_CURRENT_SOURCE_DIR}/${folder}/CMakeLists.txt)
    add_subdirectory(${folder})
  endif()
endforeach()

if(BACOS_SANITIZE MATCHES fuzzer)
  add_subdirectory(fuzz)
endif()
