---@meta
-- For the type checker, and never run: the members that namespace.lazy loads on first use, or that a loop copies.
local array = require("cupola.array")

-- A model has __call, so it goes wherever a function does, as in pcall(model, x).
---@class cupola.Model: function

---@class cupola.array
---@field clamp cupola.Ternary

---@class cupola: cupola.Elementwise
local uq = {}
uq.check = require("cupola.check")
uq.files = require("cupola.files")
uq.format = require("cupola.format")
uq.chem = require("cupola.chem")
uq.life = require("cupola.life")
uq.linalg = require("cupola.linalg")
uq.plot = require("cupola.plot")
uq.fe = require("cupola.fe")
uq.mesh = require("cupola.mesh")
uq.dist = require("cupola.dist")
uq.stats = require("cupola.stats")
uq.wall = require("cupola.wall")
uq.read_table = require("cupola.table.read").table
uq.write_table = require("cupola.table.write").table
uq.network = require("cupola.network").new
uq.gauss = require("cupola.chaos.family").gauss
uq.orthonormal = require("cupola.chaos.family").orthonormal
uq.interp = require("cupola.interpolate").interp
uq.interpolant = require("cupola.interpolate").interpolant
uq.search = require("cupola.interpolate").search
uq.check_range = require("cupola.notes").check_range
uq.extremes = require("cupola.notes").extremes
uq.all_within = require("cupola.notes").all_within
uq.remark = require("cupola.notes").remark
uq.warn = require("cupola.notes").warn
uq.help = require("cupola.help").help
uq.report = require("cupola.report").write
uq.external = require("cupola.external").new
uq.load = require("cupola.saved").load
uq.read_store = require("cupola.store").read
uq.estimate = require("cupola.estimate").new
uq.model = require("cupola.model").new
uq.nest = require("cupola.space").nest
uq.study = require("cupola.study").new
uq.min, uq.max, uq.clamp, uq.polynomial = array.min, array.max, array.clamp, array.polynomial
uq.range, uq.linspace, uq.concat, uq.dot = array.range, array.linspace, array.concat, array.dot
uq.is_array, uq.axes, uq.shape, uq.size = array.is_array, array.axes, array.shape, array.size
uq.broadcast = array.broadcast

---@class cupola.chem
local chem = {}
chem.read = require("cupola.chem.mechanism").read

---@class cupola.dist
local dist = {}
dist.is_distribution = require("cupola.dist.base").is_distribution
dist.normal = require("cupola.dist.continuous").normal
dist.truncated_normal = require("cupola.dist.continuous").truncated_normal
dist.uniform = require("cupola.dist.continuous").uniform
dist.triangular = require("cupola.dist.continuous").triangular
dist.lognormal = require("cupola.dist.continuous").lognormal
dist.beta = require("cupola.dist.continuous").beta
dist.weibull = require("cupola.dist.continuous").weibull
dist.gamma = require("cupola.dist.continuous").gamma
dist.exponential = require("cupola.dist.continuous").exponential
dist.gumbel = require("cupola.dist.continuous").gumbel
dist.bernoulli = require("cupola.dist.discrete").bernoulli
dist.binomial = require("cupola.dist.discrete").binomial
dist.discrete = require("cupola.dist.discrete").discrete
dist.empirical = require("cupola.dist.discrete").empirical
dist.fit = require("cupola.dist.fit").fit

---@class cupola.life
local life = {}
life.weibull = require("cupola.life.weibull").fit
life.compare = require("cupola.life.compare").compare

---@class cupola.plot
local plot = {}
plot.figure = require("cupola.plot.lines").figure
plot.error_runs = require("cupola.plot.lines").error_runs
plot.bars = require("cupola.plot.bars").bars
plot.tornado = require("cupola.plot.bars").tornado
plot.sobol_bars = require("cupola.plot.bars").sobol_bars
plot.histogram = require("cupola.plot.samples").histogram
plot.cdf = require("cupola.plot.samples").cdf
plot.convergence = require("cupola.plot.samples").convergence
plot.scatter = require("cupola.plot.samples").scatter
plot.envelope = require("cupola.plot.stations").envelope
plot.probability_map = require("cupola.plot.stations").probability_map
plot.sobol_stack = require("cupola.plot.stations").sobol_stack
plot.field = require("cupola.plot.field").field
plot.weibull = require("cupola.plot.weibull").weibull

---@class cupola.Study
local Study = {}
Study.chaos = require("cupola.chaos").chaos
Study.chaos_design = require("cupola.chaos").chaos_design
Study.collocation = require("cupola.chaos").collocation
Study.collocation_design = require("cupola.chaos").collocation_design
Study.monte_carlo = require("cupola.monte_carlo").monte_carlo
Study.screen = require("cupola.what_if").screen
Study.variance_split = require("cupola.variance_split").of_study
Study.what_if = require("cupola.what_if").what_if
Study.morris = require("cupola.sensitivity.morris").screen
Study.sobol = require("cupola.sensitivity.sobol").sample
Study.form = require("cupola.reliability.form").first_order
Study.importance_sampling = require("cupola.reliability.importance").sample
Study.sorm = require("cupola.reliability.form").second_order
Study.subset = require("cupola.reliability.subset").simulate
Study.allocate = require("cupola.decisions.allocate").plan
Study.optimize = require("cupola.decisions.optimize").design
Study.outer_loop = require("cupola.decisions.outer_loop").run
Study.selective_assembly = require("cupola.decisions.assembly").compare

---@class cupola.Run
local Run = {}
Run.chaos = require("cupola.chaos").of_run
Run.surface = require("cupola.surface").of_run
Run.pearson = require("cupola.stats.correlation").pearson
Run.save = require("cupola.saved").run
Run.reweight = require("cupola.decisions.reweight").new
Run.spearman = require("cupola.stats.correlation").spearman
Run.src = require("cupola.sensitivity.regression").coefficients
Run.to_csv = require("cupola.export").to_csv
Run.to_json = require("cupola.export").to_json
Run.variance_split = require("cupola.variance_split").of_run
Run.compare_rig = require("cupola.rig").compare
Run.fleet = require("cupola.fleet").summary

---@class cupola.Expansion
local Expansion = {}
Expansion.kurtosis = require("cupola.chaos.moments").kurtosis
Expansion.model = require("cupola.chaos.surrogate").model
Expansion.monte_carlo = require("cupola.chaos.surrogate").monte_carlo
Expansion.save = require("cupola.saved").expansion
Expansion.skewness = require("cupola.chaos.moments").skewness
Expansion.to_data = require("cupola.chaos.plain").to_data
Expansion.validate = require("cupola.chaos.validation").validate
