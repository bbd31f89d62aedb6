bacos_layer(planner bacos_ring bacos_classifier PkgConfig::clp PkgConfig::yaml)
