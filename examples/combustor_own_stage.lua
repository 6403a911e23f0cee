-- Changing the combustor model from a script: a stage of your own with a new random input, and a new branch in the
-- air circuit. All numbers are SYNTHETIC.
local combustor = require("models.combustor")
local uq = require("cupola")

local design, n = combustor.B, 2000

local function report(title, options, more_inputs)
  local study = uq.study({ model = combustor.new(design, options), inputs = combustor.inputs(design, more_inputs) })
  local run = study:monte_carlo({ n = n })
  print(title .. "\n" .. run:fleet("life") .. "\n")
  return { run = run, label = title }
end

-- Deposits spoil the film of each cup by a random share. The stage calls the bundled one and changes its result.
local function fouled_film(s)
  local clean = combustor.stages.film(s)
  local eta = clean.eta * (1 - s.x.cup.fouling)
  return { eta = eta, T_film = s.T_gas - eta * (s.T_gas - s.T3), h_film = clean.h_film }
end

-- The films and dilution holes draw from an annulus behind an entry loss, and a worn seal lets air past the burner.
local circuit = {
  nodes = { annulus = {} },
  branches = {
    entry = { kind = "orifice", from = "compressor", to = "annulus", area = 0.06 },
    film = { from = "annulus" },
    dilution = { from = "annulus" },
    seal = { kind = "orifice", from = "annulus", to = "burner", cd = 0.7 },
  },
  values = function(s) return { seal = { area = s.x.seal_area } } end,
}

local runs = {
  report("as designed"),
  report("fouled films", { stages = { film = fouled_film }, extra_inputs = { "cup.fouling" } },
    { ["cup.fouling"] = uq.dist.beta({ mean = 0.04, sd = 0.03 }) }),
  report("annulus loss and a leaking seal", { circuit = circuit, extra_inputs = { "seal_area" } },
    { seal_area = uq.dist.lognormal({ mean = 6e-4, sd = 3e-4 }) }),
}
uq.plot.cdf({ runs = runs, output = "life", title = "Combustor B (synthetic)", file = "own_stage.png" })
