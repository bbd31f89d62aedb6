bacos_layer(ring bacos_base ZLIB::ZLIB PkgConfig::deflate)
