-- How much does an effusion-cooled liner's wall temperature vary, and how few runs does it take to find out?
-- The four analyses of Gamannossi's thesis (2019, chapter 3), each by five methods, on a SYNTHETIC liner.
-- Usage: cupola examples/effusion_liner.lua [approach|take_off] [STATIONS]. The thesis has 712 stations; 72 is quicker.
local liner = require("models.liner")
local uq = require("cupola")

local points = { approach = liner.approach, take_off = liner.take_off }
local point = uq.check.known("effusion_liner", "operating point", arg[1] or "approach", points)
local model = liner.new({ point = point, stations = tonumber(arg[2]) or arg[2] or 72, tolerance = 1e-3 })
local x, xlabel = 1000 * model.x, "Distance along the liner (mm)"

local METHODS = {
  { "LHS Monte Carlo", "monte_carlo", { n = 1000, sampler = "lhs" } },
  { "tensor chaos, order 1", "chaos", { method = "tensor", order = 1 } },
  { "collocation, order 1", "collocation", { order = 1 } },
  { "regression, order 2", "chaos", { method = "regression", order = 2, ratio = 2 } },
  { "Smolyak, level 1", "chaos", { method = "sparse", level = 1 } },
}

local report, spreads = {}, {}
for _, analysis in ipairs({ "geometry", "heat_transfer", "boundary", "all" }) do
  local inputs, label = liner.inputs(analysis), analysis:gsub("_", " ")
  local study = uq.study({ model = model, inputs = inputs, seed = 1 })
  local reference = study:chaos({ method = "sparse", level = 3 })
  local mean, sd = reference:mean("T_wall").value, reference:sd("T_wall").value

  local errors, run = { { label, "Runs", "Error of mean [K]", "Error of sd [% of largest]" } }, nil
  for i, method in ipairs(METHODS) do
    local result = study[method[2]](study, method[3])
    local off_mean, off_sd = result:mean("T_wall").value - mean, result:sd("T_wall").value - sd
    run, errors[i + 1] = run or result, {
      method[1], run and result.runs or result.n,
      ("%.3f"):format(off_mean:abs():max()), ("%.2f"):format(100 * off_sd:abs():max() / sd:max()),
    }
  end
  errors[#errors + 1] = { "reference: Smolyak, level 3", reference.runs }

  local indices, shares = reference:sobol("T_wall"), { { "Main Sobol' index", "first station", "hottest", "last" } }
  for i, name in ipairs(uq.check.keys(inputs)) do
    local share = uq.floor(1000 * indices.main[name].value + 0.5) / 1000
    shares[i + 1] = { name, share[1], share[mean:argmax()], share[#share] }
  end
  local range = run:column("T_wall"):max("sample") - run:column("T_wall"):min("sample")
  report[#report + 1] = ("%s\n%s\nLargest sd %.1f K, widest range %.0f K; the sink does %.0f %% of the cooling\n")
    :format(uq.format.table(errors), uq.format.table(shares), sd:max(), range:max(), 100 * run:mean("sink_share").value)

  spreads[#spreads + 1] = { x = x, y = sd, label = label }
  local function draw(kind, source)
    local file, title = ("liner_%s_%s.png"):format(analysis, kind), "Synthetic liner: " .. label
    uq.plot[kind](uq.check.merge(source, { x = x, xlabel = xlabel, title = title, file = file }))
  end
  draw("sobol_stack", { indices = indices })
  if analysis == "all" then
    draw("envelope", { run = run, output = "T_wall" })
    draw("probability_map", { run = run, output = "T_wall" })
  end
end

uq.plot.figure({
  series = spreads, file = "liner_sd.png", title = "Synthetic liner: what drives the spread",
  xlabel = xlabel, ylabel = "Standard deviation of the wall temperature (K)",
})
print(table.concat(report, "\n"))
