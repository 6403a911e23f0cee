-- Laterally averaged film effectiveness behind one row of cylindrical holes. Stated scatter: 5.5 % RMS.
-- From a second-hand transcription (thiemom/combaero). The paper's formula for b0, used here, gives 0.836 where its
-- worked example has 0.616; with the latter that example is 19 % lower at x/D = 200, and the same to x/D = 60.
local correlation = require("models.correlations.correlation")
local uq = require("cupola")

local cos, exp, log, sin = uq.cos, uq.exp, uq.log, uq.sin
local baldauf = {}

---@param x cupola.Values
---@return cupola.Values y log(1 + e^x), which joins two power laws
local function bend(x) return uq.where(uq.gt(x, 40), x, log(1 + exp(x))) end

---Everything that does not depend on the distance, for baldauf.along.
---@param p table<"M"|"DR"|"angle"|"pitch"|"Tu"|"diameter", cupola.Values> diameter is 1 by default
---@return table<string, cupola.Values>
function baldauf.row(p)
  local M, P, S, Tu, a = p.M, p.DR, p.pitch, p.Tu, p.angle * (math.pi / 180)
  local U = M / P -- velocity ratio

  -- The peak, against the blowing.
  local b, c = exp(1.92 - 7.5 * S ^ -1.5), 0.7 + 336 * exp(-1.85 * S)
  local blowing = log(U * P ^ 0.8 * (1 - (0.03 + 0.11 * (5 - S)) * cos(a)) / (0.125 + 0.063 * S ^ 1.8))
  local peak = log(0.465 / (1 + 0.048 * S ^ 2)) + 0.2 * blowing - bend((0.2 + b) * c * blowing) / c

  -- Neighbouring jets, which stretch both axes.
  local k = 2 * (1 - exp(0.57 * (1 - S))) + 0.91 * uq.abs(cos(a)) ^ 0.65
  local w = 1 / (1 + (U * P ^ (0.75 * (1 - exp(-0.8 * (S - 1)))) / k) ^ -5)
  local xs = 1 + w * 1.17 * (1 - (S - 1) / (1 + 0.2 * (S - 1) ^ 2)) * (cos(2.3 * a) + 2.45)
  local es = 1 + w * (0.022 * (S + 1) * (0.9 - sin(2 * a)) - 0.08 - 0.46 / (1 + (S - 3.2) ^ 2))
  local xc = 0.6 + 0.4 * (2 - cos(a)) / (1 + ((S - 1) / 3.3) ^ 6)

  -- The decay, and the rise far downstream where lifted jets return.
  local mixing = exp(2.6 * Tu - 0.0012 / Tu ^ 2 - 1.76)
  local bT = 0.7 * (1 + (1.22 / (1 + 7 * (S - 1) ^ -7) + 0.87 + cos(2.5 * a)) * mixing)
  local b0 = 0.8 - 0.014 * S ^ 2 + (1.5 - 2 / uq.sqrt(S)) * sin(0.86 * a * (1 + 0.754 / (1 + 0.87 * S ^ 2)))
  local a1, c1 = 0.04 + 0.23 * S + (0.95 - 0.19 * S) * cos(1.5 * a), 7.5 + S
  local base = math.log(25) + bT / 0.7 * math.log(5.8 / 2.5)
  local shift = xs * (log(S * xc * (4 / math.pi) / (p.diameter or 1)) - (S / 3) ^ -0.75 * log(U)) - math.log(9)
  local decay, recovery = 0.24 * (4 + bT), c1 * b0 / (1 + M ^ -3)
  return {
    level = peak + math.log(0.1) + (base + 4 * shift) / es + 0.9 / S * log(P) - 0.06 * S * log(sin(a)),
    growth = 4 * xs / es,
    decay_power = 1 / (0.24 * es),
    decay_rate = decay * xs,
    decay_level = decay * shift,
    return_power = 1 / c1,
    return_rate = recovery * xs,
    return_level = recovery * (shift - math.log(65 / 9) + a1 * log(M / 2.5)),
  }
end

---The effectiveness behind a row. The paper's chain of powers is taken in logarithms, which is faster.
---@param row table<string, cupola.Values> from baldauf.row
---@param log_x cupola.Values the natural logarithm of x/D; of x, if baldauf.row was given a `diameter`
---@return cupola.Values
function baldauf.along(row, log_x)
  return exp(row.level + row.growth * log_x - row.decay_power * bend(row.decay_level + row.decay_rate * log_x)
    + row.return_power * bend(row.return_level + row.return_rate * log_x))
end

baldauf.effectiveness = correlation({
  name = "Baldauf",
  source = "Baldauf, Scheurlen, Schulz and Wittig (2002), J. Turbomach. 124(4), 686-698",
  arguments = {
    x = { label = "distance over diameter", zero = true },
    M = { label = "blowing ratio", range = { 0.2, 2.5 } },
    DR = { label = "density ratio", range = { 1.2, 1.8 } },
    angle = { label = "hole angle in degrees", range = { 30, 90 } },
    pitch = { label = "pitch over diameter", range = { 2, 5 } },
    Tu = { label = "turbulence intensity", range = { 0.0035, 0.075 } },
  },
  formula = function(p) return uq.where(uq.eq(p.x, 0), 0, baldauf.along(baldauf.row(p), log(p.x))) end,
})

return baldauf
