-- A failure of the MIT 16.901 blade so rare that plain Monte Carlo would need billions of runs to measure it.
-- Usage: cupola blade_rare_failure.lua [mesh.msh]
local blade = require("models.blade")
local uq = require("cupola")

local study = uq.study({ model = blade.new({ mesh = arg[1] }), inputs = blade.inputs() })
local failure = { output = "damage", above = 3.3 }

-- FORM says how the blade fails. The inputs are bounded, which curves the surface, so it warns about its number.
local form = study:form(failure)
print(form .. "\n")

local sorm = study:sorm(failure)
local sampled = study:importance_sampling({ event = failure, n = 4000 })
local subset = study:subset({ event = failure, n = 5000 })
print(uq.format.table({
  { "method", "P(" .. form.event .. ")", "runs" },
  { "FORM", ("%.3g"):format(form.probability), form.runs },
  { "SORM", ("%.3g"):format(sorm.probability), sorm.runs },
  { "importance sampling", sampled.probability, sampled.runs },
  { "subset simulation", subset.probability, subset.runs },
}))

local tail, at = subset.curve, { failure.above }
uq.plot.figure({
  series = {
    { x = tail.x, y = tail.p, low = tail.low, high = tail.high, label = "subset simulation, 95 % band" },
    { x = at, y = { form.probability }, style = "points", label = "FORM" },
    { x = at, y = { sorm.probability }, style = "points", label = "SORM" },
    { x = at, y = { sampled.probability }, style = "errorbars", label = "importance sampling" },
  },
  logy = true, xlabel = "Damage", ylabel = "Probability of more", title = "The tail of the blade's damage",
  file = "blade_tail.png",
})
