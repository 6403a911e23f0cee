-- Tolerances are seldom well known. How far can the B1 life of a SYNTHETIC combustor be trusted?
-- The doubts below are INVENTED.   Usage: cupola uncertain_tolerances.lua [cases] [combustors in each]
local combustor = require("models.combustor")
local uq = require("cupola")

local study = uq.study({ model = combustor.new(combustor.B), inputs = combustor.inputs(combustor.B) })

local loop = study:outer_loop({
  tolerances = { -- factors on the spreads
    psi = uq.dist.uniform({ min = 0.6, max = 1.2 }),
    ["cup.zeta"] = uq.dist.lognormal({ mean = 1, sd = 0.25 }),
  },
  parameters = { coating = uq.dist.normal({ mean = 1, sd = 0.04 }) }, -- the sprayer's true mean thickness
  apply = function(p) return { t_tbc = uq.dist.normal({ mean = p.coating, tol = 0.2 }) } end,
  outer = tonumber(arg[1]) or 39, n = tonumber(arg[2]) or 600,
})
print(loop .. "\n")
print("B1 life:  " .. loop:band({ output = "life", quantile = 0.01 }))
print("B50 life: " .. loop:band({ output = "life", quantile = 0.5 }))

local cdf = loop:cdf("life")
uq.plot.figure({
  series = { { x = cdf.x, y = cdf.p, low = cdf.low, high = cdf.high, label = "median and 95 % band" } },
  xlabel = "Life (cycles)", ylabel = "Share of the fleet that has failed", title = "Life with uncertain tolerances",
  file = "life_band.png",
})
