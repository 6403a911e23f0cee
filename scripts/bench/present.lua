-- Start-up, and the cost of figures of large data.
local process = require("cupola.core.process")
local uq = require("cupola")

---A square of n x n nodes.
---@param n integer
---@return table mesh
local function square(n)
  local node, cell = uq.range(n * n) - 1, uq.range(2 * (n - 1) * (n - 1), "triangle") - 1
  local quad, upper = cell // 2, cell % 2
  local first = quad + quad // (n - 1) + 1
  local triangles = uq.concat({ first, first + 1 + n * upper, first + n + 1 - upper }, "corner")
  return { x = node % n, y = node // n, triangles = triangles }
end

return function(bench)
  local start = { command = { bench.program, "-e", 'local uq = require("cupola"); local _ = uq.study, uq.dist.normal' } }
  local _, wall = bench.time(function() assert(process.run(start)) end, 30)
  bench.limit({ work = "Start-up, with uq.study loaded", value = 1e3 * wall, unit = "ms", most = 30 })

  if not uq.plot.figure({ series = { { y = { 0, 1 } } } }) then return bench.skip("Figures", "no gnuplot") end
  local mesh, i = square(317), uq.range(1000000)
  local x, y = (i * i):sin():stored(), ((i * i):sin() + (3 * i):cos()):stored()
  ---@param work string
  ---@param kind string
  ---@param opts table
  local function figure(work, kind, opts)
    opts.file = kind .. ".png"
    bench.limit({ work = work, value = bench.time(function() uq.plot[kind](opts) end, 3), unit = "s" })
  end
  figure("Figure: field on 100,489 nodes", "field", { mesh = mesh, values = (mesh.x / 50):sin() * mesh.y })
  figure("Figure: scatter of a million points", "scatter", { x = x, y = y })
  figure("Figure: CDF of a million samples", "cdf", { values = y })
end
