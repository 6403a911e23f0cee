-- Hastelloy X: the fits of Bradshaw's thesis (MIT, 2006, appendices A and B), with their misprints repaired.
-- docs/combustor.md lists the repairs. Temperatures in K, results in SI units.
local uq = require("cupola")

local KSI = 6.894757293168e6 -- Pa

---What models.fatigue needs of an alloy. The functions take numbers or arrays.
---@class models.Material
---@field name string
---@field T_min number the fits may not be used below this
---@field T_max number nor above this
---@field modulus fun(T: cupola.Values): cupola.Values Pa
---@field expansion fun(T: cupola.Values): cupola.Values 1/K
---@field strength fun(T: cupola.Values): cupola.Values ultimate tensile strength, Pa
---@field ductility fun(T: cupola.Values): cupola.Values true strain at fracture
---@field growth? fun(delta_K: cupola.Values, T: cupola.Values): cupola.Values m per cycle, from Pa √m
---@field expansion_T_max? number above this, the expansion keeps its last value
---@field delta_K_range? number[] outside this, the growth rate keeps its last value
local alloy = {
  ---The alloy's name, for messages.
  name = "Hastelloy X",
  ---The lowest temperature of the fits.
  T_min = 294,
  ---The highest temperature of the fits.
  T_max = 1366,
  ---Above this temperature the expansion keeps its last value.
  expansion_T_max = (1600 + 459.67) / 1.8,
  ---Outside this range, in Pa √m, the growth rate keeps its last value.
  delta_K_range = { 10e6, 40e6 },
}

---@param T cupola.Values
---@return cupola.Values
local function fahrenheit(T) return 1.8 * T - 459.67 end

---Young's modulus.
---@param T cupola.Values
---@return cupola.Values
function alloy.modulus(T)
  local t = (fahrenheit(T) - 903.1053) / 557.6288
  return 29800 * KSI * uq.polynomial(t, { 0.8805, -0.1052, -0.0141, -0.0012, -0.0046, 0.0011, 0.0012 })
end

---The coefficient of thermal expansion.
---@param T cupola.Values
---@return cupola.Values
function alloy.expansion(T)
  local t = (fahrenheit(T) - 900) / 447.2136
  return 1.8e-6 * uq.polynomial(t, { 8.3785, 0.4727, -0.0318, 0.0175, -0.0096, -0.0016, 0.0107 })
end

---The ultimate tensile strength.
---@param T cupola.Values
---@return cupola.Values
function alloy.strength(T)
  local t = (fahrenheit(T) - 1002.8) / 615.8456
  return 113.5 * KSI * uq.polynomial(t, { 0.8009, -0.3470, -0.2962, -0.0144, 0.1358, 0.0139, -0.0249 })
end

---The thesis prints this as the ductility. Its size is that of log10(1 + percent elongation).
---@internal
---@param T cupola.Values
---@return cupola.Values
function alloy.printed_ductility(T)
  return uq.polynomial(fahrenheit(T), { 1.6055, 8.4255e-4, -2.1506e-6, 1.7619e-9, -4.5058e-13 })
end

---The true strain at fracture.
---@param T cupola.Values
---@return cupola.Values
function alloy.ductility(T) return uq.log1p((10 ^ alloy.printed_ductility(T) - 1) / 100) end

---The crack growth per cycle, as a placeholder. The thesis gives no units: mm per cycle, MPa √m and 1000 K / T are
---our reading of it.
---@param delta_K cupola.Values
---@param T cupola.Values
---@return cupola.Values
function alloy.growth(delta_K, T)
  local K = 1e-6 * delta_K
  local level = uq.polynomial(K, { -4.1, -0.1617, 0.0095, -1.333e-4 })
  local activation = uq.polynomial(K, { -1, -0.1733, 0.0075, -1.1667e-4 })
  return 1e-3 * uq.exp(level + activation * (1000 / T))
end

return alloy
