-- uq.dist: the distributions of inputs.
local base = require("cupola.dist.base")
local namespace = require("cupola.namespace")

---@class cupola.dist
local dist = namespace.lazy({ is_distribution = base.is_distribution }, {
  normal = "cupola.dist.continuous:normal",
  truncated_normal = "cupola.dist.continuous:truncated_normal",
  uniform = "cupola.dist.continuous:uniform",
  triangular = "cupola.dist.continuous:triangular",
  lognormal = "cupola.dist.continuous:lognormal",
  beta = "cupola.dist.continuous:beta",
  weibull = "cupola.dist.continuous:weibull",
  gamma = "cupola.dist.continuous:gamma",
  exponential = "cupola.dist.continuous:exponential",
  gumbel = "cupola.dist.continuous:gumbel",

  bernoulli = "cupola.dist.discrete:bernoulli",
  binomial = "cupola.dist.discrete:binomial",
  discrete = "cupola.dist.discrete:discrete",
  empirical = "cupola.dist.discrete:empirical",

  fit = "cupola.dist.fit:fit",
}, "uq.dist")

return dist
