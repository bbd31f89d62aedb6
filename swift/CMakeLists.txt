bacos_layer(swift bacos_ring bacos_classifier Boost::headers CURL::libcurl OpenSSL::SSL)
