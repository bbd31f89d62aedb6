bacos_layer(daemon bacos_planner bacos_swift SQLiteCpp SQLite::SQLite3)
