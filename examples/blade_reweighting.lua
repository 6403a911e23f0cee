-- What would halving each tolerance do to the blade's failure probability? One run answers for all of them.
-- Usage: cupola blade_reweighting.lua [mesh.msh]
local blade = require("models.blade")
local uq = require("cupola")

local study = uq.study({ model = blade.new({ mesh = arg[1] }), inputs = blade.inputs() })
local failure = { output = "damage", above = 1 }
local run = study:monte_carlo({ n = 10000 })

local rows = { { "tolerance halved", "P(damage > 1)", "samples' worth" }, { "none", run:probability(failure), run.n } }
for _, name in ipairs(run.inputs) do
  local tighter = run:reweight({ [name] = 0.5 })
  rows[#rows + 1] = { name, tighter:probability(failure), ("%.0f"):format(tighter.effective) }
end
local rerun = study:scaled({ T_gas = 0.5 }):monte_carlo({ n = run.n })
rows[#rows + 1] = { "T_gas, by a rerun", rerun:probability(failure), rerun.n }
print(uq.format.table(rows))

-- No weights can stand in for values that were never sampled.
print("\nA wider tolerance is refused:\n" .. select(2, pcall(run.reweight, run, { T_gas = 1.2 })))
