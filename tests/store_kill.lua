-- A study that is killed, or runs out of disk, loses only the runs in flight.
local tap, uq = require("tests.lib.tap"), require("cupola")

local SAMPLES, WORKERS, KILLS = 120, 2, 20
local LOG, STORE = tap.scratch("started.log", ""), tap.scratch("runs.db")
tap.scratch("solver.sh", 'echo "$1 $$" >>"$2"; sleep 0.01; echo "y = $1"\n')
tap.scratch("study.lua", [[
local uq = require("cupola")
local model = uq.external({ command = { "sh", "solver.sh", { text = "{x}" }, arg[1] }, outputs = { "y" } })
local run = uq.study({ model = model, inputs = { x = uq.dist.uniform({ min = 0, max = 1 }) }, store = arg[2] })
  :monte_carlo({ n = tonumber(arg[3]) })
print(run:summary(), ("%a %a"):format(run:mean("y").value, run:sd("y").value))
]])

local function command(...)
  local words = { tap.program, "-j", WORKERS, "study.lua", ... }
  for i, word in ipairs(words) do words[i] = tap.quote(word) end
  return table.concat(words, " ")
end
local function shell(text) return tap.shell("cd " .. tap.quote(tap.scratch("")) .. "\n" .. text) end
local function stored(path)
  local set, count = {}, 0
  for _, model in ipairs(uq.read_store(path)) do
    for _, one in ipairs(model.evaluations) do set[one.inputs.x], count = one.status, count + 1 end
  end
  return set, count
end

local finished, offset, starts, repeats = {}, 0, 0, 0
local function read_log()
  local text = uq.files.read(LOG)
  for x in text:sub(offset + 1):gmatch("(%S+) %d+\n") do
    starts, repeats = starts + 1, repeats + (finished[tonumber(x)] and 1 or 0)
  end
  finished, offset = stored(STORE), #text
end

math.randomseed(6)
local killed = 0
for k = 1, KILLS do
  local _, _, status = shell(('%s & pid=$!\nwhile [ "$(wc -l <started.log)" -lt %d ] && kill -0 $pid; do sleep 0.003; done\n'
    .. "sleep %.4f; kill -%s $pid; wait $pid"):format(command(LOG, STORE, SAMPLES), starts + math.random(1, 3),
    0.015 * math.random(), k % 4 == 0 and "INT" or "KILL"))
  killed = killed + (status > 128 and 1 or 0)
  read_log()
end
tap.equal(killed, KILLS, "the study was killed at 20 random moments")
tap.ok(next(finished), "and had stored some runs")
local resumed = shell(command(LOG, STORE, SAMPLES))
read_log()
local whole = shell(command("/dev/null", "whole.db", SAMPLES))
tap.ok(whole:find("0x") and resumed == whole, "resumed, it ends with the uninterrupted result", resumed .. whole)
tap.equal(repeats, 0, "no stored run was ever repeated")
tap.ok(starts <= SAMPLES + KILLS * WORKERS, "a kill cost at most one run for each worker", starts)

-- A limit on the size of files stands in for a full disk.
local _, errors, status = shell("trap '' XFSZ; ulimit -f 300; " .. command("/dev/null", "full.db", 30))
tap.ok(status == 1 and errors:find("store full.db: disk I/O error"), "a full disk stops the study, naming the store", errors)
local _, count = stored(tap.scratch("full.db"))
_, errors = shell(command("/dev/null", "full.db", 30))
tap.ok(count > 0 and errors:find(("reused %d evaluations, added %d"):format(count, 30 - count)),
  "and loses nothing stored", errors)

tap.done()
