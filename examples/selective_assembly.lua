-- What does a SYNTHETIC combustor gain if injectors and swirlers are flow-tested and matched, at today's tolerances?
-- Usage: cupola selective_assembly.lua [combustors]
local combustor = require("models.combustor")
local uq = require("cupola")

local study = uq.study({ model = combustor.new(combustor.B), inputs = combustor.inputs(combustor.B) })

local result = study:selective_assembly({
  statistics = {
    { output = "life", quantile = 0.01 }, { output = "life", quantile = 0.5 },
    { output = "outlet_cov", statistic = "mean" },
  },
  strategies = {
    ["matched in each engine"] = { match = "cup.fuel", to = "cup.G_air" },
    ["matched in three bins"] = { match = "cup.fuel", to = "cup.G_air", bins = 3 },
    ["injectors from one of three bins"] = { bin = "cup.fuel", bins = 3 },
  },
  n = tonumber(arg[1]) or 4000,
})
print(result)

local runs = { { result.baseline.run, "at random" } }
for i, strategy in ipairs(result) do runs[i + 1] = { strategy.run, strategy.name } end
uq.plot.cdf({ runs = runs, output = "outlet_cov", title = "Cup-to-cup scatter at the outlet", file = "assembly.png" })
