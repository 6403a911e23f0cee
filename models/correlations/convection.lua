-- Nusselt numbers of ducts, on the hydraulic diameter. Textbook forms, with their customary ranges.
local correlation = require("models.correlations.correlation")
local uq = require("cupola")

local TURBULENT = { label = "Reynolds number", range = { 1e4, math.huge }, zero = true }
local PRANDTL = { label = "Prandtl number", range = { 0.6, 160 }, default = 0.7 }
local convection = {}

-- Either side of a combustor's liner, as Therm-1D's method takes it.
convection.liner = correlation({
  name = "Lefebvre convection",
  source = "Lefebvre and Ballal, Gas Turbine Combustion",
  arguments = { Re = TURBULENT },
  formula = function(p) return 0.020 * p.Re ^ 0.8 end,
})

-- Developed turbulent flow that is being heated.
convection.dittus_boelter = correlation({
  name = "Dittus-Boelter",
  source = "Dittus and Boelter (1930), in McAdams' form",
  arguments = { Re = TURBULENT, Pr = PRANDTL },
  formula = function(p) return 0.023 * p.Re ^ 0.8 * p.Pr ^ 0.4 end,
})

-- The mean over a short tube, such as a cooling hole.
convection.gnielinski = correlation({
  name = "Gnielinski",
  source = "Gnielinski (1976), Int. Chem. Eng. 16, 359-368, with Hausen's entry factor",
  arguments = {
    Re = { label = "Reynolds number", range = { 3000, 5e6 } },
    Pr = { label = "Prandtl number", range = { 0.5, 2000 }, default = 0.7 },
    length = { label = "length over diameter", range = { 1, math.huge } },
  },
  formula = function(p)
    local Re = uq.max(p.Re, 1000) -- the formula is zero there; developed laminar flow, 3.66, is the floor
    local eighth = (0.790 * uq.log(Re) - 1.64) ^ -2 / 8
    local developed = eighth * (Re - 1000) * p.Pr / (1 + 12.7 * uq.sqrt(eighth) * (p.Pr ^ (2 / 3) - 1))
    return uq.max(developed * (1 + p.length ^ (-2 / 3)), 3.66)
  end,
})

return convection
