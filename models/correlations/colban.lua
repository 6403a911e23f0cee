-- Laterally averaged film effectiveness behind one row of shaped holes. From a second-hand transcription
-- (thiemom/combaero). Fitted on 30° holes at density ratios of 1.7 to 2.0; it has no term for either.
local correlation = require("models.correlations.correlation")

local colban = {}

colban.effectiveness = correlation({
  name = "Colban",
  source = "Colban, Thole and Bogard (2011), J. Turbomach. 133(1), 011002",
  arguments = {
    x = { label = "distance from the breakout over diameter", zero = true },
    M = { label = "blowing ratio", range = { 0.2, 2.5 } },
    pitch = { label = "pitch over diameter", range = { 4, 8 } },
    coverage = { label = "breakout width over pitch", range = { 0.31, 0.65 } },
    area_ratio = { label = "area ratio", range = { 2.5, 4.7 } },
    spread = {
      label = "area ratio / (M pitch)",
      range = { 0.17, 1.17 },
      of = function(p) return p.area_ratio / (p.M * p.pitch) end,
    },
  },
  formula = function(p)
    local distance = 4 / math.pi * p.x * p.pitch / (p.M * p.area_ratio)
    return 1 / (1 / p.coverage + 0.1721 * p.M ^ -0.2664 * distance ^ 0.8749)
  end,
})

return colban
