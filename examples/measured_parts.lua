-- From measured parts to fleet life: fit the coating's thickness, and use the fit in place of its drawing tolerance.
-- The bundled measurements and combustor A are SYNTHETIC.   Usage: cupola measured_parts.lua [measurements.csv]
local combustor = require("models.combustor")
local uq = require("cupola")

local parts = uq.read_table(arg[1] or uq.files.bundled("examples/data/coating.csv"))
local nominal = 1e6 * combustor.A.t_tbc -- µm
local thickness = parts:column("Coating") / nominal -- the combustor's inputs are multipliers of nominal
local fit = uq.dist.fit({ values = thickness, family = { "normal", "lognormal", "weibull" } })
print(("%s thickness over nominal: %s\n"):format(arg[1] and "Measured" or "Synthetic", fit))
print("Share outside the drawing's ±20 %: " .. fit:probability({ below = 0.8, above = 1.2 }))

local drawing = combustor.inputs(combustor.A)
for _, case in ipairs({ { "as drawn", drawing.t_tbc }, { "as measured", fit:distribution() } }) do
  local study = uq.study({ model = combustor.new(combustor.A), inputs = uq.check.merge(drawing, { t_tbc = case[2] }) })
  print(("Peak metal temperature of the hottest 1 %%, %s: %s K"):format(case[1],
    study:monte_carlo({ n = 2000 }):quantile("T_peak", 0.99):brief()))
end
uq.plot.cdf({ values = thickness, dist = fit:distribution(), xlabel = "Thickness / nominal", file = "coating.png" })
