-- Do NASA's stated uncertainties account for the gap between conduction in the C3X vane and its measured wall?
-- NASA derived the gas-side h from these same temperatures, so this is a CONSISTENCY CHECK, not a validation.
-- Usage: cupola examples/c3x/study.lua DATA_FOLDER [SAMPLES]. It needs gmsh; docs/c3x.md says where the data are.
local conduction = require("conduction")
local data = require("data")
local uq = require("cupola")

local case = data.read(arg[1] or uq.check.fail("give the folder of the C3X data; see docs/c3x.md"))
local study = uq.study({ model = conduction.new(case), inputs = conduction.inputs(case), seed = 1 })
local run = study:monte_carlo({ n = tonumber(arg[2]) or arg[2] or 1000 --[[@as integer]], sampler = "lhs" })

local measured, gap = case.taps.T, study:nominal().T_wall - case.taps.T
local low, high = run:quantile("T_wall", 0.025).value, run:quantile("T_wall", 0.975).value
local outside = uq.max(low - measured, measured - high, 0) --[[@as cupola.Array]]
print(("Predicted less measured: mean %.1f K, RMS %.1f K, worst %.1f K"):format(
  gap:mean(), math.sqrt((gap ^ 2):mean()), gap:abs():max()))
print(("The 95 %% band reaches %.1f to %.1f K either way, and holds %d of the %d measurements"):format(
  (high - low):min() / 2, (high - low):max() / 2, outside:eq(0):sum(), #measured))
print(("Counting the thermocouples' own 1 K, it meets %d"):format(outside:le(1):sum()))
for i, miss in ipairs(outside) do
  if miss > 1 then print(("  at %+.3f of the arc: %.1f K outside"):format(case.taps.s[i], miss)) end
end

uq.plot.envelope({
  run = run, output = "T_wall", x = case.taps.s, file = "c3x.png", size = { 1100, 720 }, xrange = { -1, 1 },
  measured = { x = case.taps.s, y = measured, low = measured - 1, high = measured + 1, label = "measured" },
  title = "NASA C3X vane, run 145: a consistency check",
  xlabel = "Share of the arc from the leading edge (pressure side negative)", ylabel = "Wall temperature (K)",
})
