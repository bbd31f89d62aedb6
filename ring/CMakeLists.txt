bacos_layer(ring bacos_base ZLIB::ZLIB PkgConfig::deflate)
# At -O2 alone, GCC 12 leaves the loops over a table scalar.
target_compile_options(bacos_ring PRIVATE -ftree-vectorize)
