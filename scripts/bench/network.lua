-- How the cost of a flow network grows with its nodes: a gas manifold that leaks through a hole at every node.
local uq = require("cupola")

---@param n integer
local function manifold(n)
  local link = uq.range(n - 1, "link")
  local net = uq.network({
    fluid = "air",
    nodes = { inlet = { pressure = 1e6, temperature = 600 }, duct = { along = { "tap", n }, heat = 1e4 / n },
      outside = { pressure = 9e5 } },
    branches = {
      entry = { kind = "orifice", from = "inlet", to = { "duct", tap = 1 }, area = 1e-2 },
      run = {
        kind = "pipe", from = { "duct", tap = link }, to = { "duct", tap = link + 1 }, length = 5 / n, diameter = 0.1,
      },
      holes = { kind = "compressible_orifice", from = "duct", to = "outside", area = 2e-3 / n },
    },
  })
  assert(net:solve({ holes = { cd = uq.linspace(0.6, 0.8, 10, "sample") } }))
end

return function(bench) bench.scaling("network nodes", 1000, manifold) end
