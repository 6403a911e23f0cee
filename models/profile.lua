-- A quantity along a wall, as users give it: a number, a function of the share of the length, or a table {x, y}.
local uq = require("cupola")

local check = uq.check
local profile = {}

profile.rule = check.rule("a number, a function or a table { x = {...}, y = {...} }", function(value)
  return type(value) == "number" or type(value) == "function" or type(value) == "table"
end)

---A profile as a function whose values are checked: finite, and above zero unless `zero` allows it.
---@param what string for messages, such as "liner.new: T_gas"
---@param given number|function|{ x: number[], y: number[], method?: string }
---@param zero? boolean
---@return fun(at: cupola.Values): cupola.Values
function profile.new(what, given, zero)
  local value_at = type(given) == "table" and uq.interpolant(check.merge({ name = what }, given)) or given
  return function(at)
    local value = value_at
    if type(value_at) == "function" then value = value_at(at) end
    value = check.value(what, "profile", value, check.values()) + 0 * at
    local least = uq.extremes(uq.where(uq.is_finite(value), value, -1))
    if least < 0 or least == 0 and not zero then
      check.fail("%s must be finite and %s all along the wall", what, zero and "not negative" or "positive")
    end
    return value
  end
end

return profile
