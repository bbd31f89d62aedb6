bacos_layer(base OpenSSL::Crypto tomlplusplus::tomlplusplus spdlog::spdlog PkgConfig::systemd)
set_source_files_properties(version.cpp PROPERTIES
  COMPILE_DEFINITIONS BACOS_VERSION="${PROJECT_VERSION}")
