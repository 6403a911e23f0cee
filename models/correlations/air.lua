-- Properties of dry air, for numbers or arrays. T in K, pressures in Pa, results in SI units.
-- Viscosity and conductivity are Sutherland's law: within 3 % and 5 % of tabulated air from 250 to 1000 K. Both
-- read low beyond that, the viscosity by about 10 % at 2000 K.
local uq = require("cupola")

local air = {
  ---The gas constant, in J/(kg K).
  R = 287.05,
  ---The ratio of specific heats, taken as constant.
  gamma = 1.4,
  ---The Prandtl number, taken as constant.
  prandtl = 0.7,
}

---The dynamic viscosity.
---@param T cupola.Values
---@return cupola.Values viscosity Pa s
function air.viscosity(T) return 1.458e-6 * T ^ 1.5 / (T + 110.4) end

---The thermal conductivity.
---@param T cupola.Values
---@return cupola.Values conductivity W/mK
function air.conductivity(T) return 2.495e-3 * T ^ 1.5 / (T + 194) end

---The density of the ideal gas.
---@param pressure cupola.Values
---@param T cupola.Values
---@return cupola.Values density kg/m³
function air.density(pressure, T) return pressure / (air.R * T) end

---@param T cupola.Values
---@param theta number the characteristic temperature of a molecule's vibration
---@return cupola.Values cp its heat capacity over R
local function vibration(T, theta)
  local u = theta / T
  local boltzmann = uq.exp(-u)
  return u ^ 2 * boltzmann / (1 - boltzmann) ^ 2
end

---The ideal gas of N2, O2 and Ar as rigid rotors and harmonic oscillators: within 1 % from 200 to 1800 K.
---@param T cupola.Values
---@return cupola.Values cp J/kgK
function air.specific_heat(T) return air.R * (3.4907 + 0.7809 * vibration(T, 3352) + 0.2095 * vibration(T, 2239)) end

return air
