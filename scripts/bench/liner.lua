-- The thesis's 1000-sample study of the liner, which took it 36 hours, and how the cost grows with the stations.
local liner = require("models.liner")
local uq = require("cupola")

---@param stations integer
---@param n integer
local function study(stations, n)
  local model = liner.new({ stations = stations })
  uq.study({ model = model, inputs = liner.inputs() }):monte_carlo({ n = n, sampler = "lhs" })
end

return function(bench)
  local seconds = bench.time(function() study(712, 1000) end, 3)
  bench.limit({ work = "Liner, 1000 samples of 712 stations", value = seconds, unit = "s", most = 4 })
  bench.scaling("liner stations", 712, function(stations) study(stations, 128) end)
end
