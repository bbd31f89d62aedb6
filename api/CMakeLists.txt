bacos_layer(api bacos_daemon cpprestsdk::cpprest PkgConfig::prometheus PkgConfig::systemd)
