-- A million draws against OpenTURNS's getSample, both sides in blocks of the size that a study uses.
local uq = require("cupola")

local BLOCKS, SIZE = 125, 8000

---@param bench table
return function(bench)
  local theirs, reason = bench.python("draws.py", BLOCKS, SIZE)
  for _, case in ipairs({
    { "normal", uq.dist.normal({ mean = 1, sd = 0.1 }) },
    { "truncated_normal", uq.dist.normal({ mean = 1, sd = 0.1, min = 0.8, max = 1.2 }) },
    { "triangular", uq.dist.triangular({ min = 1, mode = 2, max = 6 }) },
    { "beta", uq.dist.beta({ alpha = 2, beta = 5 }) },
  }) do
    local work = "Drawing a million, " .. case[1]:gsub("_", " ")
    if theirs then
      local ours = bench.time(function()
        for seed = 1, BLOCKS do
          case[2]:sample(SIZE, { seed = seed })
          collectgarbage("step") -- as the evaluator does after each block
        end
      end, 15)
      bench.ratio({ work = work, ours = ours, against = "OpenTURNS", theirs = theirs[case[1]], target = 8 })
    else
      bench.skip(work, reason)
    end
  end
end
