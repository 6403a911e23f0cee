-- uq.plot: figures through gnuplot.
local namespace = require("cupola.namespace")

---@class cupola.plot
local plot = namespace.lazy({}, {
  figure = "cupola.plot.lines:figure",
  error_runs = "cupola.plot.lines:error_runs",
  bars = "cupola.plot.bars:bars",
  tornado = "cupola.plot.bars:tornado",
  sobol_bars = "cupola.plot.bars:sobol_bars",
  histogram = "cupola.plot.samples:histogram",
  cdf = "cupola.plot.samples:cdf",
  convergence = "cupola.plot.samples:convergence",
  scatter = "cupola.plot.samples:scatter",
  envelope = "cupola.plot.stations:envelope",
  probability_map = "cupola.plot.stations:probability_map",
  sobol_stack = "cupola.plot.stations:sobol_stack",
  field = "cupola.plot.field:field",
  weibull = "cupola.plot.weibull:weibull",
}, "uq.plot")

return plot
