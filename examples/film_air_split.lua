-- How should a SYNTHETIC combustor share its film air among its five panels, for the longest B10 life of the fleet?
-- Usage: cupola film_air_split.lua [combustors for each trial design]
local combustor = require("models.combustor")
local uq = require("cupola")

-- film_i multiplies the air of panel i.
local design, today, variables = combustor.B, {}, {}
for i in ipairs(design.film) do today["film_" .. i], variables["film_" .. i] = 1, { min = 0.4, max = 2 } end
local study = uq.study({ model = combustor.new(design), inputs = combustor.inputs(design, today) })

local function percent(multipliers) -- of today's film air, by panel
  local air = {}
  for i, share in ipairs(design.film) do air[i] = share * multipliers["film_" .. i] end
  return 100 * uq.array(air) / uq.array(design.film):sum()
end

local n = tonumber(arg[1]) or 256
local best = study:optimize({
  variables = variables,
  maximize = { output = "life", quantile = 0.1 },
  constraints = { { name = "film air (%)", value = function(v) return percent(v):sum() end, equals = 100 } },
  n = n,
})
print(best)

uq.plot.bars({
  labels = { "1", "2", "3", "4", "5" },
  series = { { label = "today", values = percent(today) }, { label = "best", values = percent(best.variables) } },
  xlabel = "Panel", ylabel = "Share of the film air (%)", title = "Film air for the longest B10 life",
  file = "film_air_split.png",
})
