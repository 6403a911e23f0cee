-- The bulk gas temperature of a combustor from JP-8 kinetics: the stirred reactor against equilibrium, the error of
-- the quartic surface in Bradshaw's thesis (MIT, 2006), and what the choice does to SYNTHETIC combustor A.
local bulk = require("models.combustor.bulk")
local combustor = require("models.combustor")
local uq = require("cupola")

local gas, grid = bulk.jp8(), bulk.table()
local surface = bulk.quartic(grid)
print(surface .. "\n")

local rows = { { "T_bulk of A from", "peak metal (K)", "nominal life" } }
for _, case in ipairs({
  { "the shipped table", combustor.A.bulk },
  { "the reactor, 25 K steps", grid },
  { "the quartic", surface },
  { "the reactor, fuel at 298 K", bulk.table({ gas = gas, T3 = { 800, 850 }, T_fuel = 298.15 }) },
}) do
  local design = uq.check.merge(combustor.A, { bulk = case[2] })
  local nominal = uq.study({ model = combustor.new(design), inputs = combustor.inputs(design) }):nominal()
  rows[#rows + 1] = { case[1], nominal.T_peak, nominal.life }
end
print(uq.format.table(rows) .. "\n")

local phi = uq.linspace(0.4, 1.8, 43, "phi")
local feed = { T = 800, P = 30e5, fuel = "C12H23", phi = phi }
print(("At 800 K and phi = 0.4 the flame needs %.3g ms."):format(
  1e3 * gas:blow_out(uq.check.merge(feed, { phi = 0.4 })).residence_time))
uq.plot.figure({
  series = {
    { x = phi, y = gas:reactor(uq.check.merge(feed, { residence_time = 4e-3 })).T, label = "stirred reactor, 4 ms" },
    { x = phi, y = surface(800, phi), label = "quartic surface", style = "dashed" },
    { x = phi, y = gas:equilibrium(feed).T, label = "equilibrium" },
  },
  title = "JP-8 and air at 800 K and 30 bar", xlabel = "Equivalence ratio", ylabel = "Temperature (K)",
  file = "bulk_temperature.png",
})
local errors = {}
for i, T3 in ipairs(grid.T3) do
  errors[i] = { x = grid.phi, y = surface.error:at("T3", i), label = ("T3 = %g K"):format(T3), style = "linespoints" }
end
uq.plot.figure({
  series = errors, xlabel = "Equivalence ratio", ylabel = "Quartic less reactor (K)", file = "bulk_error.png",
})
