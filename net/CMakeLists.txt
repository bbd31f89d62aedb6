bacos_layer(net bacos_base Boost::headers CURL::libcurl OpenSSL::SSL)
