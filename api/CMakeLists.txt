bacos_layer(api bacos_experiments bacos_setup cpprestsdk::cpprest PkgConfig::prometheus)

find_file(BACOS_CHART_JS chart.min.js PATHS /usr/share/javascript/chart.js REQUIRED
          DOC "Chart.js 3, which is embedded in the web page")
file(GLOB assets CONFIGURE_DEPENDS web/*.html web/*.css web/*.js web/*.svg web/app/*
     openapi*.json)
list(APPEND assets ${BACOS_CHART_JS})
add_custom_command(OUTPUT embedded_assets.cpp
  COMMAND ${CMAKE_COMMAND} "-DFILES=${assets}" -DOUTPUT=embedded_assets.cpp
          -P ${CMAKE_CURRENT_SOURCE_DIR}/embed.cmake
  DEPENDS embed.cmake ${assets}
  VERBATIM)
target_sources(bacos_api PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/embedded_assets.cpp)
