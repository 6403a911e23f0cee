-- How likely is a cooled blade to fail, and which tolerance is worth tightening? This is the MIT 16.901 project
-- "Impact of Variability on Turbine Blade Temperature Solution".
--
--   cupola examples/blade_failure.lua [mesh.msh]      without a mesh: the bundled, synthetic section
local blade = require("models.blade")
local uq = require("cupola")
local tri = uq.dist.triangular

local model = blade.new({ mesh = arg[1], chord = 0.04 })
local study = uq.study({
  model = model,
  inputs = {
    k = tri({ min = 28.5, mode = 30, max = 31.5 }),
    T_gas = tri({ min = 1400, mode = 1500, max = 1600 }),
    h_LE = tri({ min = 15500, mode = 16000, max = 18000 }),
    h_TE = tri({ min = 3500, mode = 4000, max = 4500 }),
    T_cool = tri({ min = 550, mode = 600, max = 650 }),
    h_cool = tri({ min = 1400, mode = 1500, max = 1600 }),
  },
  seed = 1,
})
print(study:nominal())

-- The probability of failure to within 0.01. Then each tolerance is halved, down the ranking, until it stops mattering.
local failure = { output = "damage", above = 1 }
local screening = study:screen({ event = failure, half_width = 0.01, confidence = 0.99 })
local run = screening.run
print("\n" .. run:summary())
print(("\nProbability of failure: %s, from %d samples"):format(run:probability(failure), run.n))
print("\nRank correlation with damage:\n" .. tostring(run:spearman("damage")))
print("\n" .. tostring(screening))

-- On common random numbers, the same samples resolve changes that overlapping intervals hide.
local halved = study:what_if({ event = failure, n = run.n, confidence = 0.99 })
print("\n" .. tostring(halved))

for _, case in ipairs({ { "T_max", model.limit.T }, { "grad_max", model.limit.grad }, { "damage", 1 } }) do
  local output, limit = case[1], case[2]
  local runs = { { run, "as made" } }
  local low, high = run:column(output):min(), math.max(run:column(output):max(), limit)
  local xrange = { low - (high - low) / 20, high + (high - low) / 20 } -- shared, so that the widths can be compared
  uq.plot.histogram({
    run = run, output = output, limit = limit, xrange = xrange, title = "Blades as made",
    file = ("blade_%s.png"):format(output),
  })
  for _, row in ipairs(screening) do
    runs[#runs + 1] = { row.run, row.input .. " halved" }
    uq.plot.histogram({
      run = row.run, output = output, limit = limit, xrange = xrange, title = "Tolerance of " .. row.input .. " halved",
      file = ("blade_%s_halved_%s.png"):format(output, row.input),
    })
  end
  uq.plot.cdf({ runs = runs, output = output, limit = limit, file = ("blade_%s_cdf.png"):format(output) })
end
uq.plot.convergence({ run = run, event = failure, title = "Probability of failure", file = "blade_convergence.png" })
uq.plot.scatter({ run = run, x = "T_gas", y = "damage", limit = 1, file = "blade_scatter.png" })
uq.plot.tornado({ what_if = halved, title = "Halving each tolerance in turn", file = "blade_tornado.png" })
uq.plot.field({
  mesh = model.mesh, values = model.solve(blade.nominal):temperature(), label = "Temperature (K)",
  title = "Nominal conditions", xlabel = "x (m)", ylabel = "y (m)", file = "blade_temperature.png",
})
