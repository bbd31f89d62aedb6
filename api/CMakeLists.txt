bacos_layer(api bacos_daemon cpprestsdk::cpprest PkgConfig::prometheus PkgConfig::systemd)

find_file(BACOS_CHART_JS chart.min.js PATHS /usr/share/javascript/chart.js REQUIRED
          DOC "Chart.js 3, which is embedded in the web page")
file(GLOB assets CONFIGURE_DEPENDS web/*.html web/*.css web/*.js web/*.svg openapi*.json)
list(APPEND assets ${BACOS_CHART_JS})
add_custom_command(OUTPUT embedded_assets.cpp
  COMMAND ${CMAKE_COMMAND} "-DFILES=${assets}" -DOUTPUT=embedded_assets.cpp
          -P ${CMAKE_CURRENT_SOURCE_DIR}/embed.cmake
  DEPENDS embed.cmake ${assets}
  VERBATIM)
target_sources(bacos_api PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/embedded_assets.cpp)
# cpprestsdk's macros must not reach other files, and a generated file does not exist before a build.
set_source_files_properties(client.cpp ${CMAKE_CURRENT_BINARY_DIR}/embedded_assets.cpp
  PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
