bacos_layer(classifier bacos_ring)
