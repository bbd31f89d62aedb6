bacos_layer(experiments bacos_daemon)
