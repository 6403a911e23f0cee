-- A liner and two operating points. All SYNTHETIC but the inlet pressures, inlet temperatures and overall fuel-air
-- ratios, which are the LEMCOTEC combustor's (Gamannossi 2019, figure 3.12), and the holes' 30° and Cd of 0.7.
-- The rest is plausible for a small lean-burn inner liner and was not fitted to any result.
---@internal
local uq = require("cupola")

local designs = {}

designs.synthetic = {
  length = 0.2,
  radius = 0.2,
  rows = 24,
  holes = { diameter = 0.6e-3, pitch = 3e-3, angle = 30, cd = 0.7, turbulence = 0.075, damping = 1 },
  slot = { height = 3e-3, area = 4e-4, cd = 0.7, turbulence = 0.2 },
  bleed = { area = 8e-3, cd = 0.7 },
  annulus = { height = 0.015, entry_loss = 0.5, casing_emissivity = 0.8 },
  chamber = { diameter = 0.15, beam_length = 0.09, luminosity = 1 },
  metal = { thickness = 1.5e-3, k = 22, emissivity = 0.7 },
}

designs.tbc = { thickness = 0.3e-3, k = 1.2, emissivity = 0.4 }

---The flame is 1.6 times richer than overall. Its gas reaches the wall at a third of the length, then is diluted.
---@param pressure number
---@param T_air number
---@param fuel_air number overall
---@return table
local function operating_point(pressure, T_air, fuel_air)
  local function mixture(x) return fuel_air * (1 + 0.6 * uq.exp(-((x - 0.35) / 0.35) ^ 2)) end
  local function rise(x) return mixture(x) / (1 + mixture(x)) * 43e6 / 1300 end -- heating value over a mean cp
  return {
    T_air = T_air,
    inlet_pressure = pressure,
    chamber_pressure = 0.965 * pressure,
    bleed_flow = 2.5e-5 * pressure / math.sqrt(T_air),
    T_gas = function(x) return T_air + rise(x) * (1 - 0.6 * uq.exp(-(x / 0.2) ^ 2)) end,
    T_rad = function(x) return T_air + rise(x) end,
    fuel_air = mixture,
    velocity = function(x) return (30 + 30 * x ^ 2) * math.sqrt(T_air / 655) end,
  }
end

designs.approach = operating_point(13.5e5, 655, 0.0172)
designs.take_off = operating_point(19e5, 840, 0.0283)

return designs
