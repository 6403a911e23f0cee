-- A chaos expansion of order 3 in 7 inputs, fitted to 240 runs of 712 outputs, with its main and total Sobol' indices.
local uq = require("cupola")

local INPUTS, ORDER, RUNS, OUTPUTS = 7, 3, 240, 712
local WORK = ("Chaos fit and indices, %d inputs, %d outputs"):format(INPUTS, OUTPUTS)
local s = uq.linspace(0, 1, OUTPUTS, "station")

---@param x table
---@return table
local function wall(x)
  local sum = 0
  for i = 1, INPUTS do sum = sum + x["x" .. i] * uq.cos(i * s) / (i + 1) end
  return { T = uq.exp(sum) }
end

---@param count integer
---@return cupola.Study
local function study_of(count)
  local inputs = {}
  for i = 1, count do inputs["x" .. i] = uq.dist.uniform({ min = -1, max = 1 }) end
  return uq.study({ model = uq.model({ run = wall, batch = true }), inputs = inputs })
end

---@param run cupola.Run
---@return string path of a temporary file with the inputs and outputs of a run in each row
local function write_runs(run)
  local path = os.tmpname()
  local file <close> = assert(io.open(path, "w"))
  for i = 1, run.n do
    for _, name in ipairs(run.inputs) do file:write(("%.17g "):format(run:column(name)[i])) end
    for _, value in ipairs(run:column("T")[i]) do file:write(("%.17g "):format(value)) end
    file:write("\n")
  end
  return path
end

---@param bench table
return function(bench)
  local run, indices = study_of(INPUTS):monte_carlo({ n = RUNS, sampler = "lhs" }), {}
  local ours = bench.time(function() indices = run:chaos({ order = ORDER }):sobol("T") end, 20)
  local main, total, path = indices.main.x1.value:mean(), indices.total["x" .. INPUTS].value:mean(), write_runs(run)
  for _, peer in ipairs({ "OpenTURNS", "chaospy" }) do
    local theirs, reason = bench.python("chaos.py", peer:lower(), path, INPUTS, ORDER)
    if theirs then
      assert(math.abs(theirs.main - main) + math.abs(theirs.total - total) < 1e-9, peer .. " finds other indices")
      bench.ratio({ work = WORK, ours = ours, against = peer, theirs = theirs.seconds, target = 20 })
      bench.ratio({ work = WORK, ours = ours, against = peer .. ", the fit alone", theirs = theirs.fit })
    else
      bench.skip(WORK .. ", " .. peer, reason)
    end
  end
  os.remove(path)
end
