-- What the correlations share: named arguments, checked on entry, and a warning where one leaves its range.
local uq = require("cupola")

local check = uq.check

---@class models.Argument
---@field label string
---@field range? number[] where the correlation holds
---@field default? number
---@field zero? boolean zero is meaningful; otherwise it must be positive
---@field of? fun(p: table): cupola.Values for a quantity that follows from the arguments, and is only checked

---A published formula with its range.
---Call it with a table of numbers or arrays.
---@class models.Correlation
---@field name string
---@field source string
---@field arguments table<string, models.Argument>
---@field package rules table<string, cupola.Rule>
---@field formula fun(p: table): cupola.Values without checks or defaults, for use inside an iteration
---@overload fun(p: table): cupola.Values
local Correlation = { __name = "correlation" }
Correlation.__index = Correlation

---The arguments that may be left out, for a caller of `formula`.
---@return table<string, number>
function Correlation:defaults()
  local values = {}
  for key, argument in pairs(self.arguments) do values[key] = argument.default end
  return values
end

---Refuse meaningless arguments, and warn about those outside the range.
---@param given table
---@return table arguments with their defaults
function Correlation:check(given)
  local p = check.options(self.name, given, self.rules)
  for _, key in ipairs(check.keys(self.rules)) do
    local least, zero = uq.extremes(p[key]), self.arguments[key].zero
    if least < 0 or least == 0 and not zero then
      check.fail("%s: '%s' must be %s, got %g", self.name, key, zero and "zero or more" or "positive", least)
    end
  end
  for _, key in ipairs(check.keys(self.arguments)) do
    local argument = self.arguments[key]
    if argument.range then
      local slack = 1e-12 -- a ratio such as 0.003 / 0.0006 may round to just beyond the limit that it equals
      uq.check_range(("%s: %s"):format(self.name, argument.label), p[key] or argument.of(p),
        argument.range[1] * (1 - slack), argument.range[2] * (1 + slack))
    end
  end
  return p
end

---@param given table
---@return cupola.Values
function Correlation:__call(given) return self.formula(self:check(given)) end

---@return string
function Correlation:__tostring()
  local rows = { { "Argument", "Meaning", "From", "To" } }
  for _, key in ipairs(check.keys(self.arguments)) do
    local argument = self.arguments[key]
    rows[#rows + 1] = { argument.of and "" or key, argument.label, table.unpack(argument.range or {}) }
  end
  return ("%s\n%s"):format(self.source, uq.format.table(rows))
end

---A correlation that checks its arguments, warns outside their ranges, and prints its source.
---@param definition { name: string, source: string, arguments: table<string, models.Argument>, formula: function }
---@return models.Correlation
return function(definition)
  local self = check.options("correlation", definition,
    { name = check.string(), source = check.string(), arguments = check.table(), formula = check.callable() })
  self.rules = {}
  for key, argument in pairs(self.arguments) do
    self.rules[key] = not argument.of and check.values({ default = argument.default }) or nil
  end
  return setmetatable(self, Correlation --[[@as table]])
end
