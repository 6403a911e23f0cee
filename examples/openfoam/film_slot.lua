-- Film cooling from an inclined slot, by RANS in OpenFOAM: what do three geometric tolerances do to the film?
-- Eight runs on a Gauss grid give an expansion, and that gives the band, the probability map and the Sobol' indices.
-- Needs the package openfoam. Usage: cupola examples/openfoam/film_slot.lua [order [cells along the wall]]
-- The geometry and the tolerances are made up for the example.
local uq = require("cupola")

local ORDER, CELLS = tonumber(arg[1]) or 1, tonumber(arg[2]) or 48
local LENGTH, GRADING = 200, 40 -- mm of cooled wall; its last cell over its first

-- The centres of the wall's faces, which grow in equal ratios.
local sizes = GRADING ^ uq.linspace(0, 1, CELLS, "station")
local SHOWN = CELLS - 2 -- the last faces feel the outlet
local x = (LENGTH * (sizes:cumsum() - sizes / 2) / sizes:sum()):slice("station", 1, SHOWN)

---@param run cupola.SolverRun
---@return table
local function effectiveness(run)
  local iterations = run:read():match("SIMPLE solution converged in (%d+) iterations")
  if not iterations then error("simpleFoam did not converge") end
  local values = {}
  for word in run:read(iterations .. "/T"):match("plate%s*{.-%svalue%s.-(%b())"):gmatch("[^()%s]+") do
    values[#values + 1] = run:number(word)
  end
  local eta = uq.array(values, "station")
  return { eta = eta:slice("station", 1, SHOWN), eta_mean = (eta * sizes):sum() / sizes:sum() }
end

local study = uq.study({
  model = uq.external({
    name = "film slot",
    command = { { "blockMesh" }, { "simpleFoam" } },
    env = { WM_PROJECT_DIR = os.getenv("WM_PROJECT_DIR") or "/usr/share/openfoam" },
    copy = { ["."] = "case" },
    templates = { ["system/blockMeshDict"] = "case/system/blockMeshDict.template", ["0/U"] = "case/0/U.template" },
    delimiters = { "<<", ">>" }, -- OpenFOAM needs the braces itself
    outputs = effectiveness,
    timeout = 3600,
  }),
  inputs = {
    width = uq.dist.normal({ mean = 2, tol = 0.2 }), -- mm, across the slot
    angle = uq.dist.normal({ mean = 30, tol = 5 }), -- degrees from the wall
    step = uq.dist.normal({ mean = 0, tol = 0.3 }), -- mm by which the wall ahead of the slot stands higher
    blowing = 0.5, length = LENGTH, cells = CELLS, grading = GRADING,
  },
  store = uq.files.output_path("film_slot.db"),
})

local expansion = study:chaos({ method = "tensor", order = ORDER })
print(expansion:summary())
print(expansion:sobol("eta_mean"))
expansion:save("film_slot.expansion")

local run, along, eta = expansion:monte_carlo({ n = 20000 }), "distance behind the slot [mm]", "film effectiveness"
uq.plot.envelope({ run = run, output = "eta", x = x, xlabel = along, ylabel = eta, file = "slot_band.png" })
uq.plot.probability_map({ run = run, output = "eta", x = x, xlabel = along, ylabel = eta, file = "slot_map.png" })
uq.plot.sobol_stack({ indices = expansion:sobol("eta"), x = x, xlabel = along, file = "slot_sobol.png" })
