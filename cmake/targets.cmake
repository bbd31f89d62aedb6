# What every target of ours is compiled with.
add_library(bacos_options INTERFACE)
target_include_directories(bacos_options INTERFACE ${PROJECT_SOURCE_DIR})
target_compile_options(bacos_options INTERFACE
  -Wall -Wextra -Wshadow -Wno-missing-field-initializers
  # GCC 12 reports these inside libstdc++ for correct code.
  $<$<CXX_COMPILER_ID:GNU>:-Wno-restrict -Wno-maybe-uninitialized -Wno-subobject-linkage>
  $<$<BOOL:${BACOS_WERROR}>:-Werror>)
target_link_libraries(bacos_options INTERFACE Threads::Threads fmt::fmt nlohmann_json::nlohmann_json)
if(BACOS_SANITIZE)
  target_compile_options(bacos_options INTERFACE
    -fsanitize=${BACOS_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer)
  target_compile_definitions(bacos_options INTERFACE _GLIBCXX_ASSERTIONS)
  target_link_options(bacos_options INTERFACE -fsanitize=${BACOS_SANITIZE}
    # As shared libraries side by side, the second one ignores its log_path option.
    $<$<CXX_COMPILER_ID:GNU>:-static-libasan -static-libubsan>)
endif()

# A unity build compiles each sub-folder of a layer, with all under it, as one unit.
function(bacos_unite_by_folder target)
  set_target_properties(${target} PROPERTIES UNITY_BUILD_MODE GROUP)
  get_target_property(sources ${target} SOURCES)
  foreach(source ${sources})
    cmake_path(RELATIVE_PATH source BASE_DIRECTORY ${PROJECT_SOURCE_DIR} OUTPUT_VARIABLE name)
    string(REGEX REPLACE "^([^/]+/)?([^/]+)/.*" "\\2" group ${name})
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
  endforeach()
endfunction()

# Makes the current folder the library bacos_<name>, from every .cpp file under it but main.cpp.
function(bacos_layer name)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
  list(FILTER sources EXCLUDE REGEX "/main\\.cpp$")
  add_library(bacos_${name} STATIC ${sources})
  target_link_libraries(bacos_${name} PUBLIC bacos_options ${ARGN})
  bacos_unite_by_folder(bacos_${name})
endfunction()
