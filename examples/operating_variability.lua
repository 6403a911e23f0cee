-- Which scatters liner life more: how engines are made, or how they are flown? Every engine flies a mix of take-off
-- ratings on cold, standard and hot days, summed at each site by Miner's rule. All numbers are SYNTHETIC.
local combustor = require("models.combustor")
local uq = require("cupola")

local design, n = combustor.B, 1000
local mission = {
  points = {
    { share = 0.3 }, -- full thrust: the design point
    { share = 0.7, T3 = 755, P3 = 2.42e6, flow = 44.2, fuel_air = 0.0275 }, -- derated
  },
  days = { { share = 0.3, ambient = -10 }, { share = 0.5, ambient = 0 }, { share = 0.2, ambient = 15 } },
}
local study = uq.study({
  model = combustor.new(design, { mission = mission }),
  inputs = combustor.inputs(design, {
    ambient = uq.dist.triangular({ min = -10, mode = 0, max = 10 }), -- the climate of an engine's routes, K
    usage_1 = uq.dist.lognormal({ mean = 1, sd = 0.8 }), -- how often its operator needs full thrust
  }),
})
print(("Nominal life: %.0f cycles at the design point, %.0f over the mission\n"):format(
  combustor.new(design)().life, study:nominal().life))

local function only(kept)
  local factors = { ambient = 0, usage_1 = 0, psi = 0, cup = 0 }
  for name in pairs(design.tolerances) do factors[name] = 0 end
  for name in pairs(factors) do factors[name] = kept(name) and 1 or 0 end
  return study:scaled(factors)
end
local operating = { ambient = true, usage_1 = true }
local sources = {
  { "operation", only(function(name) return operating[name] end) },
  { "manufacturing", only(function(name) return not operating[name] and name ~= "psi" end) },
  { "material", only(function(name) return name == "psi" end) },
  { "all three", study },
}

local rows, runs = { { "variability of", "B1", "B50", "sd" } }, {}
for i, source in ipairs(sources) do
  local run = source[2]:monte_carlo({ n = n })
  local fleet = run:fleet("life")
  rows[i + 1] = { source[1], fleet.b1:brief(), fleet.b50:brief(), run:sd("life"):brief() }
  runs[i] = { run = run, label = source[1] }
end
print(uq.format.table(rows))
uq.plot.cdf({ runs = runs, output = "life", title = "B (synthetic) over a mission",
  file = "operating_variability.png" })
