-- uq.life: the analysis of life data.
local namespace = require("cupola.namespace")

---@class cupola.life
local life = namespace.lazy({}, {
  weibull = "cupola.life.weibull:fit",
  compare = "cupola.life.compare:compare",
}, "uq.life")

return life
