-- Discharge coefficient of a hole with a rounded inlet. From a second-hand transcription (thiemom/combaero).
local correlation = require("models.correlations.correlation")
local uq = require("cupola")

local SOURCE = "McGreehan and Schotsch (1988), J. Turbomach. 110(2), 213-217"
local ARGUMENTS = {
  Re = { label = "Reynolds number", range = { 1e4, math.huge } },
  fillet = { label = "inlet radius over diameter", range = { 0, 0.82 }, zero = true, default = 0 },
  length = { label = "length over diameter", zero = true },
}
local mcgreehan = {}

---@param p table
---@return cupola.Values loss 1 - Cd of a thin plate with this Reynolds number and fillet
local function inlet_loss(p)
  local r = uq.min(p.fillet, 0.82)
  return (0.008 + 0.992 * uq.exp(-5.5 * r - 3.5 * r ^ 2)) * (1 - 0.5885 - 372 / p.Re)
end

---@param length cupola.Values
---@return cupola.Values factor on the loss: reattachment lowers it, then friction raises it
local function by_length(length) return (1 + 1.3 * uq.exp(-1.606 * length ^ 2)) * (0.435 + 0.021 * length) end

-- Plenum to plenum, with the corrections for fillet and length one after the other.
mcgreehan.cd = correlation({
  name = "McGreehan-Schotsch",
  source = SOURCE,
  arguments = ARGUMENTS,
  formula = function(p) return 1 - by_length(p.length) * inlet_loss(p) end,
})

-- For a hole both rounded and long, in which the fillet takes up part of the length.
mcgreehan.cd_combined = correlation({
  name = "McGreehan-Schotsch",
  source = SOURCE,
  arguments = uq.check.merge(ARGUMENTS, {
    bore = {
      label = "length beyond the fillet",
      range = { 0, math.huge },
      of = function(p) return p.length - p.fillet end,
    },
  }),
  formula = function(p) return 1 - by_length(p.length - p.fillet) * by_length(p.fillet) * inlet_loss(p) end,
})

-- A plenum-to-plenum Cd corrected for flow across the inlet.
mcgreehan.crossflow = correlation({
  name = "McGreehan-Schotsch crossflow",
  source = SOURCE,
  arguments = {
    cd = { label = "Cd without crossflow", range = { 0, 1 } },
    velocity = { label = "crossflow velocity over ideal jet velocity", zero = true },
  },
  formula = function(p)
    local v = p.velocity * (p.cd / 0.6) ^ -3
    return p.cd * (uq.exp(-v ^ 1.2) + 0.5 * v ^ 0.6 * (p.cd / 0.6) ^ -0.5 * uq.exp(-0.5 * v ^ 0.9))
  end,
})

return mcgreehan
