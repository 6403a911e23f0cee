-- Creep rupture by Larson and Miller (1952): at one stress, T (C + log10 t) is constant. T in K and t in hours.
local uq = require("cupola")

local check = uq.check
local creep = {}

local POSITIVE = check.rule("positive throughout", function(value)
  return (type(value) == "number" or uq.is_array(value)) and uq.extremes(value) > 0
end)
local CONSTANT = check.rule(POSITIVE.expected, POSITIVE.test, { default = 20 })

---The Larson-Miller parameter, in K.
---@param opts { T: cupola.Values, hours: cupola.Values, C?: cupola.Values }
---@return cupola.Values
function creep.parameter(opts)
  local o = check.options("creep.parameter", opts, { T = POSITIVE, hours = POSITIVE, C = CONSTANT })
  return o.T * (o.C + uq.log10(o.hours))
end

local LIFE = {
  T = POSITIVE,
  C = CONSTANT,
  parameter = check.rule(POSITIVE.expected, POSITIVE.test, { optional = true }),
  reference = check.record({ T = POSITIVE, hours = POSITIVE }, { optional = true }),
}

---Hours to rupture, from the parameter or from a known life at the same stress.
---@param opts { T: cupola.Values, parameter?: cupola.Values, reference?: { T: number, hours: number }, C?: number }
---@return cupola.Values
function creep.life(opts)
  local o = check.options("creep.life", opts, LIFE)
  check.one_of("creep.life", o, "parameter", "reference")
  return 10 ^ ((o.parameter or creep.parameter(check.merge(o.reference, { C = o.C }))) / o.T - o.C)
end

---A material's master curve, linear between its points in log(stress). A stress beyond them is an error.
---@param opts { stress: number[], parameter: number[], C?: number } stress ascending, parameter in K
---@return fun(at: { T: cupola.Values, stress: cupola.Values }): cupola.Values hours
function creep.curve(opts)
  local points = check.list(check.positive(), { min = 2 })
  local o = check.options("creep.curve", opts, { stress = points, parameter = points, C = CONSTANT })
  if #o.stress ~= #o.parameter then
    check.fail("creep.curve: 'stress' and 'parameter' must be as long as each other")
  end
  for i = 2, #o.stress do
    if o.stress[i] <= o.stress[i - 1] or o.parameter[i] >= o.parameter[i - 1] then
      check.fail("creep.curve: 'stress' must rise and 'parameter' fall, but they do not at point %d", i)
    end
  end
  local parameter = uq.interpolant({ x = uq.log(uq.array(o.stress)), y = o.parameter, outside = "clamp" })
  return function(at)
    local p = check.options("creep curve", at, { T = POSITIVE, stress = POSITIVE })
    local least, most = uq.extremes(p.stress)
    if least < o.stress[1] or most > o.stress[#o.stress] then
      check.fail("creep curve: a stress of %g is outside the curve, which covers %g to %g",
        least < o.stress[1] and least or most, o.stress[1], o.stress[#o.stress])
    end
    return creep.life({ T = p.T, parameter = parameter(uq.log(p.stress)), C = o.C })
  end
end

return creep
