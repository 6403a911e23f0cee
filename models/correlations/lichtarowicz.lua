-- Discharge coefficient of a long sharp hole at low Reynolds number, stated to fit within 0.02.
-- From a second-hand transcription (thiemom/combaero).
local correlation = require("models.correlations.correlation")
local uq = require("cupola")

local lichtarowicz = {}

lichtarowicz.cd = correlation({
  name = "Lichtarowicz",
  source = "Lichtarowicz, Duggins and Markland (1965), J. Mech. Eng. Sci. 7(2), 210-219",
  arguments = {
    Re = { label = "Reynolds number", range = { 10, 2e4 } },
    length = { label = "length over diameter", range = { 2, 10 } },
  },
  formula = function(p)
    local overshoot = 0.005 * p.length / (1 + 7.5 * uq.log10(0.00015 * p.Re) ^ 2)
    return 1 / (1 / (0.827 - 0.0085 * p.length) + 20 / p.Re * (1 + 2.25 * p.length) - overshoot)
  end,
})

return lichtarowicz
