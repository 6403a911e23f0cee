-- Ishigami's function by every method that gives a variance, against the closed form: what does a run buy?
local uq = require("cupola")

local A, B, PI = 7, 0.1, math.pi
local angle = uq.dist.uniform({ min = -PI, max = PI })

---@param x table
---@return table
local function ishigami(x) return { f = (1 + B * x.x3 ^ 4) * uq.sin(x.x1) + A * uq.sin(x.x2) ^ 2 } end

local study = uq.study({
  model = uq.model({ run = ishigami, batch = true }),
  inputs = { x1 = angle, x2 = angle, x3 = angle },
})

local V1, V2, V13 = (1 + B * PI ^ 4 / 5) ^ 2 / 2, A ^ 2 / 8, 8 * B ^ 2 * PI ^ 8 / 225
local V = V1 + V2 + V13

-- A label, a method of the study, its fixed options, and the option that is raised.
---@type table[]
local METHODS = {
  { "Monte Carlo", "monte_carlo", {}, "n", { 64, 256, 1024, 4096 } },
  { "Latin hypercube", "monte_carlo", { sampler = "lhs" }, "n", { 64, 256, 1024, 4096 } },
  { "Sobol' sequence", "monte_carlo", { sampler = "sobol" }, "n", { 64, 256, 1024, 4096 } },
  { "tensor grid", "chaos", { method = "tensor" }, "order", { 3, 5, 7, 9, 11 } },
  { "sparse grid", "chaos", { method = "sparse" }, "level", { 2, 3, 4, 5, 6 } },
  { "adaptive collocation", "collocation", { method = "adaptive" }, "tolerance", { 1e-1, 1e-2, 1e-4 } },
  { "regression", "chaos", { method = "regression", ratio = 3 }, "order", { 6, 8, 10 } },
  { "sparse regression", "chaos", { method = "sparse_regression", order = 12 }, "n", { 80, 120, 200 } },
}

local rows = { { "method", "runs", "mean", "sd", "S1", "S2", "S3 total" } }

---@param label string
---@param runs integer|string
---@param figures cupola.Values[]
local function add_row(label, runs, figures)
  local row = { label, tostring(runs) }
  for k = 1, 5 do row[k + 2] = figures[k] and ("%.6f"):format(figures[k]) or "" end
  rows[#rows + 1] = row
end

local series = {}
for i, method in ipairs(METHODS) do
  local label, name, options, raised, values = table.unpack(method)
  local result
  series[i] = { label = label, runs = {}, error = {} }
  for k, value in ipairs(values) do
    options[raised] = value
    result = study[name](study, options)
    series[i].runs[k], series[i].error[k] = result.runs or result.n, result:sd("f").value / math.sqrt(V) - 1
  end
  local s = result.sobol and result:sobol("f")
  add_row(label, result.runs or result.n, { result:mean("f").value, result:sd("f").value,
    s and s.main.x1.value, s and s.main.x2.value, s and s.total.x3.value })
end

local sampled = study:sobol({ n = 4096 })
local s = sampled:sobol("f")
add_row("Sobol' indices by sampling", sampled.runs, { nil, nil, s.main.x1.value, s.main.x2.value, s.total.x3.value })
add_row("exact", "", { A / 2, math.sqrt(V), V1 / V, V2 / V, V13 / V })
print(uq.format.table(rows))

uq.plot.error_runs({ series = series, ylabel = "Relative error of the sd", file = "ishigami_errors.png" })
uq.plot.sobol_bars({ indices = s, file = "ishigami_sobol.png" })
