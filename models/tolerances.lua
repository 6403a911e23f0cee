-- Manufacturing tolerances of a cooled airfoil, as distributions. The figures are those of R. S. Bunker (2009), "The
-- effects of manufacturing tolerances on gas turbine cooling", as Gamannossi's thesis (2019, figure 1.7) gives them.
local uq = require("cupola")

local check = uq.check
local tolerances = {}

local EFFECTS = { "discharge", "internal_htc", "friction", "external_htc", "film", "aerodynamics", "heat_flux" }

-- Bunker's code, our name, the tolerance, its unit ("" for a share of nominal), and its low, medium or high effects.
local ROWS = {
  { "A1", "profile", 0.05e-3, "m", "LLLMMMM" },
  { "A2", "incidence", 2, "deg", "LLLMMMM" },
  { "A3", "roughness", 1e-6, "m", "LLLHMMH", upward = true },
  { "B1", "bond_thickness", 0.025e-3, "m", "LLLLLLL" },
  { "B2", "tbc_thickness", 0.05e-3, "m", "LLLLLMH" },
  { "B3", "wall_thickness", 0.125e-3, "m", "LLLLLLL" },
  { "C1", "film_diameter", 0.10, "", "MLLMHMM" },
  { "C2", "film_length", 0.06, "", "MLLLMLM" },
  { "C3", "film_angle", 5, "deg", "MLLMHMM" },
  { "C4", "film_orientation_external", 5, "deg", "MLLMHMM" },
  { "C5", "film_orientation_internal", 5, "deg", "HLLLMMM" },
  { "C6", "film_pitch", 0.10, "", "LMLMHMH" },
  { "C7", "film_exit_shape", 0.30, "", "HLLHHHH" },
  { "D1", "impingement_diameter", 0.10, "", "LLLLLLL" },
  { "D2", "impingement_pitch", 0.10, "", "LHMLLLL" },
  { "D3", "impingement_gap", 0.20, "", "LHMLLLL" },
  { "D4", "crossover_diameter", 0.10, "", "HHLLLLL" },
  { "E1", "turn_aspect_ratio", 0.10, "", "LHHLLLL" },
  { "E2", "passage_aspect_ratio", 0.10, "", "LMHLLLL" },
  { "F1", "rib_blockage", 0.20, "", "MHHLLLL" },
  { "F2", "rib_radius", 0.50, "", "LMHLLLL" },
  { "F3", "rib_pitch", 0.20, "", "LMHLLLL" },
  { "F4", "rib_angle", 5, "deg", "MHHLLLL" },
  { "F5", "rib_wrap", 0.50, "", "LMMLLLL" },
  { "F6", "rib_lean", 5, "deg", "LMMLLLL" },
  { "G1", "pin_diameter", 0.20, "", "LLMLLLL" },
  { "G2", "pin_fillet", 0.20, "", "LMHLLLL" },
  { "G3", "pin_pitch", 0.10, "", "LHHLLLL" },
  { "G4", "pin_height", 0.20, "", "LMHLLLL" },
  { "H1", "trailing_blockage", 0.20, "", "LMMLHMM" },
  { "H2", "trailing_aspect_ratio", 0.10, "", "MMHMMMM" },
  { "H3", "trailing_lip", 0.25, "", "HLLHHMH" },
}

---Every tolerance with its size and effects; it prints as a table.
---@type { code: string, name: string, tolerance: number, unit: string, upward: boolean, effects: table }[]
tolerances.table = uq.format.printable({}, function(list)
  local rows = { { "Name", "Code", "Tolerance", table.unpack(EFFECTS) } }
  for i, entry in ipairs(list) do
    local size = entry.unit == "" and ("%g %%"):format(100 * entry.tolerance)
      or ("%g %s"):format(entry.tolerance, entry.unit)
    rows[i + 1] = { entry.name, entry.code, (entry.upward and "+" or "±") .. size }
    for k, effect in ipairs(EFFECTS) do rows[i + 1][k + 3] = entry.effects[effect] end
  end
  return uq.format.table(rows)
end)

local by_name = {}
for i, row in ipairs(ROWS) do
  local entry = { code = row[1], name = row[2], tolerance = row[3], unit = row[4], upward = row.upward or false }
  entry.effects = {}
  for k, effect in ipairs(EFFECTS) do entry.effects[effect] = row[5]:sub(k, k) end
  tolerances.table[i], by_name[entry.code], by_name[entry.name] = entry, entry, entry
end

local SPEC = {
  nominal = check.number({ optional = true }),
  shape = check.choice({ "truncated", "normal", "uniform" }, { default = "truncated" }),
}

---One tolerance as a distribution: by default a normal with the tolerance at two standard deviations, cut there.
---Without a nominal value, a share is a multiplier about 1, and a length or an angle is a deviation about 0.
---@param name string such as "film_diameter", or Bunker's code "C1"
---@param opts? { nominal?: number, shape?: "truncated"|"normal"|"uniform" }
---@return cupola.Distribution
function tolerances.bunker(name, opts)
  local entry = check.known("tolerances.bunker", "tolerance", name, by_name)
  local o = check.options("tolerances.bunker", opts, SPEC)
  local nominal = o.nominal or entry.unit == "" and 1 or 0
  if entry.unit == "" and nominal <= 0 then
    check.fail("tolerances.bunker: '%s' is a share of its nominal value, which must be positive", entry.name)
  end
  local tol = entry.tolerance * (entry.unit == "" and nominal or 1)
  local min, max = entry.upward and nominal or nominal - tol, nominal + tol
  if o.shape == "uniform" then return uq.dist.uniform({ min = min, max = max }) end
  if o.shape == "normal" then
    return uq.dist.normal({ mean = nominal, tol = tol, min = entry.upward and min or nil })
  end
  return uq.dist.normal({ mean = nominal, tol = tol, min = min, max = max })
end

return tolerances
