-- The public API: local uq = require("cupola").
local array = require("cupola.array")
local host = require("cupola.core.host")
local namespace = require("cupola.namespace")

---@class cupola
local uq = {
  ---Cupola's version, as a string.
  version = host.version,
  array = array.new,
}

for _, name in ipairs(array.ELEMENTWISE) do uq[name] = array[name] end
for name in ("min max clamp polynomial range linspace concat dot is_array axes shape size broadcast"):gmatch("%S+") do
  uq[name] = array[name]
end

return namespace.lazy(uq, {
  check = "cupola.check",
  files = "cupola.files",
  format = "cupola.format",

  chem = "cupola.chem",
  life = "cupola.life",
  linalg = "cupola.linalg",
  read_table = "cupola.table.read:table",
  write_table = "cupola.table.write:table",

  network = "cupola.network:new",

  gauss = "cupola.chaos.family:gauss",
  orthonormal = "cupola.chaos.family:orthonormal",

  interp = "cupola.interpolate:interp",
  interpolant = "cupola.interpolate:interpolant",
  search = "cupola.interpolate:search",

  check_range = "cupola.notes:check_range",
  extremes = "cupola.notes:extremes",
  all_within = "cupola.notes:all_within",
  remark = "cupola.notes:remark",
  warn = "cupola.notes:warn",

  help = "cupola.help:help",
  plot = "cupola.plot",
  report = "cupola.report:write",

  fe = "cupola.fe",
  mesh = "cupola.mesh",

  external = "cupola.external:new",
  load = "cupola.saved:load",
  read_store = "cupola.store:read",

  dist = "cupola.dist",
  estimate = "cupola.estimate:new",
  model = "cupola.model:new",
  nest = "cupola.space:nest",
  stats = "cupola.stats",
  study = "cupola.study:new",

  wall = "cupola.wall",
}, "uq")
