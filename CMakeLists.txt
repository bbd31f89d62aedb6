cmake_minimum_required(VERSION 3.25)
project(bacos VERSION 0.1.0 LANGUAGES C CXX
        DESCRIPTION "Load balancing for OpenStack Swift clusters of mixed disks")

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
# No NDEBUG: assertions guard users' data and stay on.
set(CMAKE_CXX_FLAGS_RELEASE "-O2")
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

option(BUILD_TESTING "Build the tests and the simulator" ON)
option(BACOS_WERROR "Treat warnings as errors" OFF)
set(BACOS_SANITIZE "" CACHE STRING "Sanitizers, such as address,undefined or thread")

include(GNUInstallDirs)
include(cmake/dependencies.cmake)
include(cmake/targets.cmake)

set(BACOS_LAYERS base net ring classifier swift planner agent daemon experiments setup api cli)
foreach(layer ${BACOS_LAYERS})
  add_subdirectory(${layer})
endforeach()

if(BACOS_SANITIZE MATCHES thread AND CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  # Asio uses memory fences, which the sanitizer does not model; GCC says so at each.
  foreach(layer net swift api)
    target_compile_options(bacos_${layer} PRIVATE -Wno-tsan)
  endforeach()
endif()

add_subdirectory(deploy)

if(BUILD_TESTING)
  enable_testing()
  add_subdirectory(tests)
endif()
