-- The evaluator: a second worker, a long stream, and the cost of more samples.
local combustor = require("models.combustor")
local host = require("cupola.core.host")
local settings = require("cupola.settings")
local uq = require("cupola")

local STREAM = [[
local uq = require("cupola")
local model = uq.model({ batch = true, run = function(x) return x.a * x.b end })
local normal = uq.dist.normal({ mean = 1, sd = 0.1 })
local study = uq.study({ model = model, inputs = { a = normal, b = normal } })
assert(study:monte_carlo({ n = 1e8, keep = false }):quantile("y", 0.01))
print("bytes " .. select(2, require("cupola.core.host").usage()))]]

---@param bench table
return function(bench)
  local fleet = uq.study({ model = combustor.new(combustor.A), inputs = combustor.inputs(combustor.A) })
  if host.cores() > 1 then
    local wall = { math.huge, math.huge }
    for _ = 1, 3 do
      for workers = 1, 2 do
        settings.workers = workers
        wall[workers] = math.min(wall[workers],
          select(2, bench.time(function() fleet:monte_carlo({ n = 300000 }) end, 1)))
      end
    end
    settings.workers = 1
    bench.ratio({ work = "Two workers, fleet of A (wall time)", ours = wall[2], against = "one worker",
      theirs = wall[1], target = 1.8 })
  else
    bench.skip("Two workers", "this machine has one core")
  end
  bench.scaling("samples", 20000, function(n) fleet:monte_carlo({ n = n }):summary() end)
  local figures = assert(bench.run({ bench.program, "-j", 1, "-e", STREAM }))
  -- The peak is that of the larger process, and there are two.
  bench.limit({ work = "Memory for 1e8 streamed samples", value = 2 * figures.bytes / 1e6, unit = "MB", most = 100 })
end
