-- Cup-to-cup variability of the outlet temperature and of the liner, beside a rig test (Bradshaw, 2006, section 3.3).
-- The combustors are SYNTHETIC and the readings are INVENTED: put your own in their place.
local combustor = require("models.combustor")
local uq = require("cupola")

local runs = {}
for i, name in ipairs({ "A", "B" }) do
  local model = combustor.new(combustor[name], { outputs = { "T_outlet", "T_panel" } })
  local run = uq.study({ model = model, inputs = combustor.inputs(combustor[name]) }):monte_carlo({ n = 2000 })
  runs[i] = { run = run, label = "combustor " .. name }
  print(("%s: the outlet rise has a CoV of %s; 95 %% of combustors lie between %.4f and %.4f"):format(
    name, run:mean("outlet_cov"), run:quantile("outlet_cov", 0.025).value, run:quantile("outlet_cov", 0.975).value))
end
local run = runs[1].run

print("\nOne outlet traverse of A\n" .. run:compare_rig({ output = "outlet_cov", measured = { 0.021 } }))

-- Thermocouples in a few cups of one liner, by panel. Those on panel 3 sit on hot spots, which the model lacks.
local liner = run:compare_rig({
  output = "T_panel",
  measured = {
    { 1168, 1181, 1172, 1177, 1165, 1174 },
    { 1158, 1179, 1166, 1171, 1175, 1163 },
    { 1121, 1163, 1098, 1142 },
    { 1049, 1066, 1041, 1060, 1052 },
  },
})
print("\nLiner temperatures of A, in K\n" .. liner)

uq.plot.cdf({ runs = runs, output = "outlet_cov", xlabel = "CoV of the outlet temperature rise",
  file = "outlet_cov.png" })
for _, statistic in ipairs({ "mean", "sd" }) do
  local model = { label = "model, with 95 % of such tests", x = {}, y = {}, low = {}, high = {}, style = "band" }
  local rig = { label = "rig (invented), with 95 % bounds", x = model.x, y = {}, style = "errorbars" }
  for i, row in ipairs(liner) do
    local s = row[statistic]
    model.x[i], model.y[i], model.low[i], model.high[i], rig.y[i] = row.position, s.predicted, s.low, s.high, s.measured
  end
  uq.plot.figure({
    series = { model, rig }, xlabel = "Panel", ylabel = ("Metal temperature, %s over cups (K)"):format(statistic),
    file = ("rig_%s.png"):format(statistic),
  })
end
