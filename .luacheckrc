std = "lua54"
max_line_length = 128 -- aim for 120
exclude_files = { "build", "out" }
self = false
files["scripts/types"] = { ignore = { "212", "241" } } -- declarations: arguments and tables are never read
