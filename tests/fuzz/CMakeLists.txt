# A project of its own, for clang: it compiles only the parsers, with sanitizers. See ./run here.
cmake_minimum_required(VERSION 3.25)
project(bacos_fuzz LANGUAGES C CXX)

set(CMAKE_CXX_STANDARD 20)
cmake_path(SET root NORMALIZE ${PROJECT_SOURCE_DIR}/../..)
include(${root}/cmake/dependencies.cmake)

add_compile_options(-O1 -gline-tables-only -D_GLIBCXX_ASSERTIONS
                    -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all)
add_link_options(-fsanitize=fuzzer,address,undefined)
include_directories(${root})
link_libraries(fmt::fmt nlohmann_json::nlohmann_json OpenSSL::Crypto ZLIB::ZLIB PkgConfig::deflate)

function(parser_library name)
  list(TRANSFORM ARGN PREPEND ${root}/ OUTPUT_VARIABLE patterns)
  file(GLOB sources CONFIGURE_DEPENDS ${patterns})
  add_library(${name} STATIC ${sources})
  set_target_properties(${name} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
endfunction()

parser_library(base base/csv.cpp base/digest.cpp base/files.cpp base/json.cpp base/text.cpp)
parser_library(ring ring/*.cpp)
parser_library(classifier classifier/fio_report.cpp classifier/measurement.cpp
               classifier/workload.cpp)
parser_library(swift swift/proxy_log.cpp swift/proxy_log_time.cpp swift/statsd.cpp
               swift/swift_conf.cpp swift/swift_conf_ini.cpp)

add_executable(ring_fuzzer ring_fuzzer.cpp)
target_link_libraries(ring_fuzzer ring base)
add_executable(text_fuzzer text_fuzzer.cpp)
target_link_libraries(text_fuzzer swift classifier base)
