bacos_layer(setup bacos_daemon)
