bacos_layer(daemon bacos_planner bacos_agent SQLiteCpp SQLite::SQLite3)
