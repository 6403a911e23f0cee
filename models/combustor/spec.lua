-- Checking a combustor's table, and turning it into the arrays and functions that the stages read.
---@internal
local fatigue = require("models.fatigue")
local uq = require("cupola")

local check = uq.check
local spec = {}

local CALLER = "combustor"

---The inputs that multiply a nominal value.
spec.MULTIPLIERS = {
  "hole", "slot", "eps_tbc", "t_tbc", "t_bnd", "t_m", "k_tbc", "k_bnd", "k_m", "G_air", "fuel", "zeta",
}

local TOLERANCES = { psi = check.number({ min = 0, optional = true }) }
local SHARE = check.rule("a share of nominal from 0 to below 1, such as 0.1 for 10 %",
  function(value) return type(value) == "number" and value >= 0 and value < 1 end, { optional = true })
for _, name in ipairs(spec.MULTIPLIERS) do TOLERANCES[name] = SHARE end

local PANELS, SIDES = { min = 1, max = 1000 }, { min = 1, max = 2 }
local BY_PANEL, BY_SIDE = { "dilution", "film", "area", "annulus_flux", "luminosity" }, { "radius", "share" }
local THIN = { max = 0.1 } -- catches millimetres
local DESIGN = {
  name = check.string({ default = "combustor" }),
  cups = check.integer({ min = 2, max = 10000 }),
  T3 = check.positive(),
  P3 = check.positive({ min = 1e4 }), -- catches bar and MPa
  flow = check.positive(),
  fuel_air = check.fraction(),
  stoichiometric = check.fraction({ default = 0.0682 }),
  pressure_drop = check.fraction(),
  dome = check.fraction(),
  dilution = check.list(check.number({ min = 0, max = 1 }), PANELS),
  film = check.list(check.fraction(), PANELS),
  share = check.list(check.positive({ max = 1 }), SIDES),
  length = check.positive({ max = 10 }),
  beam_length = check.positive({ max = 10 }),
  radius = check.list(check.positive({ max = 10 }), SIDES),
  area = check.list(check.positive(), PANELS),
  slot = check.positive(THIN),
  lip = check.positive(THIN),
  annulus_flux = check.list(check.positive(), PANELS),
  annulus_diameter = check.positive({ max = 10 }),
  bulk = check.rule("a table of T3, phi and T, or a function(T3, phi)", function(value)
    return type(value) == "table" or type(value) == "function"
  end),
  zeta = check.positive(),
  luminosity = check.list(check.positive(), PANELS),
  velocity_factor = check.positive({ default = 1 }),
  casing = check.number({ min = 0, max = 1, default = 0 }),
  eps_tbc = check.positive({ max = 1 }),
  t_tbc = check.number({ min = 0, max = THIN.max }),
  t_bnd = check.number({ min = 0, max = THIN.max }),
  t_m = check.positive(THIN),
  k_tbc = check.positive(),
  k_bnd = check.positive(),
  k_m = check.positive(),
  fatigue = check.table(),
  tolerances = check.record(check.merge(TOLERANCES, { cup = check.record(TOLERANCES, { default = {} }) }),
    { default = {} }),
}

---@param list number[]
---@return number
local function sum(list) return uq.array(list):sum() end

---A checked copy of a combustor's table, with its defaults.
---@param design table
---@return table
function spec.check(design)
  if design == nil then check.fail("combustor: expected a combustor's table, such as combustor.A") end
  local d = check.options(CALLER, design, DESIGN)
  for _, group in ipairs({ BY_PANEL, BY_SIDE }) do
    for _, name in ipairs(group) do
      if #d[name] ~= #d[group[1]] then
        check.fail("combustor: '%s' has %d values but '%s' has %d", name, #d[name], group[1], #d[group[1]])
      end
    end
  end
  local air = d.dome + sum(d.dilution) + sum(d.film)
  if math.abs(air - 1) > 1e-9 then check.fail("combustor: dome, dilution and film add up to %.10g, not 1", air) end
  if math.abs(sum(d.share) - 1) > 1e-9 then check.fail("combustor: 'share' adds up to %.10g, not 1", sum(d.share)) end
  return d
end

---A function of one number that remembers its latest results; operating points are few.
---@generic T
---@param make fun(key: number): T
---@return fun(key: number): T
local function remembered(make)
  local known, count = {}, 0
  return function(key)
    if not known[key] then
      if count == 64 then known, count = {}, 0 end
      known[key], count = { make(key) }, count + 1
    end
    return known[key][1]
  end
end

---T_bulk(T3, phi) from a table: linear in T3 and cubic in phi. Outside the table is an error.
---@param bulk { T3: number[], phi: number[], T: number[][] }
---@return fun(T3: cupola.Values, phi: cupola.Values): cupola.Values
local function bulk_temperature(bulk)
  local o = check.options("combustor: bulk", bulk, {
    T3 = check.list(check.positive(), { min = 2 }),
    phi = check.list(check.positive(), { min = 4 }),
    T = check.table(),
  })
  local row = check.list(check.positive(), { min = #o.phi, max = #o.phi })
  local rows = check.list(row, { min = #o.T3, max = #o.T3 })
  local T = uq.array(check.value("combustor: bulk", "T", o.T, rows), "T3", "phi")
  local place = uq.interpolant({ x = o.T3, y = uq.range(#o.T3), name = "the bulk temperature table's T3" })
  local along_phi = remembered(function(position)
    local y = (T * uq.max(1 - uq.abs(position - uq.range(#o.T3, "T3")), 0)):sum("T3") --[[@as cupola.Array]]
    return uq.interpolant({ x = o.phi, y = y, method = "cubic", name = "the bulk temperature table's phi" })
  end)
  return function(T3, phi)
    local position = place(T3)
    if type(position) == "number" then return along_phi(position)(phi) end
    local blend, low, high = 0, uq.extremes(position) ---@type cupola.Values, number, number
    for i = math.floor(low), math.ceil(high) do
      blend = blend + uq.max(1 - uq.abs(position - i), 0) * along_phi(i)(phi)
    end
    return blend
  end
end

---The fatigue model, with stresses listed by panel put on that axis and referred to the design point's T3.
---@param d table
---@return models.Fatigue
local function fatigue_model(d)
  local stress = d.fatigue.stress
  if type(stress) ~= "table" then return fatigue.new(d.fatigue) end
  stress = check.merge({ T_cool = d.T3 }, stress)
  for _, name in ipairs({ "base", "T_base" }) do
    if type(stress[name]) == "table" then
      local rule = check.list(check.positive(), { min = #d.film, max = #d.film })
      stress[name] = uq.array(check.value("combustor: fatigue: stress", name, stress[name], rule), "panel")
    end
  end
  return fatigue.new(check.merge(d.fatigue, { stress = stress }))
end

---The nominal state: what every sample starts from.
---@param d table from spec.check
---@return table
function spec.nominal(d)
  local s = check.merge(d, { design = d, panels = #d.film, hole = 1, G_air = 1, fuel = 1, psi = 0, ambient = 0 })
  s.bulk, s.tolerances, s.name = nil, nil, nil
  for _, name in ipairs(BY_PANEL) do s[name] = uq.array(d[name], "panel") end
  for _, name in ipairs(BY_SIDE) do s[name] = uq.array(d[name], "side") end
  s.position = (uq.range(s.panels, "panel") / s.panels):stored()
  s.bulk_temperature = check.callable().test(d.bulk) and d.bulk or bulk_temperature(d.bulk)
  s.fatigue = fatigue_model(d)
  local falls = remembered(function(T3) return s.fatigue:falls(T3) end)
  s.hottest_fails_first = function(T3)
    if T3 == d.T3 then return falls(T3) end
    local low, high = uq.extremes(T3)
    return falls(low // 20 * 20) and falls(high // 20 * 20 + 20)
  end
  return s
end

return spec
