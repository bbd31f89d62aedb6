bacos_layer(swift bacos_net bacos_ring bacos_classifier)
