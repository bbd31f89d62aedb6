bacos_layer(agent bacos_swift)
