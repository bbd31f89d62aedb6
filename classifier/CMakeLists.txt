bacos_layer(classifier bacos_base)
