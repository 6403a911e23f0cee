-- A quantity along a wall, as users give it: a number, a function of the share of the length, or a table {x, y}.
---@internal
local uq = require("cupola")

local check = uq.check
local profile = {}

profile.rule = check.rule("a number, a function or a table { x = {...}, y = {...} }", function(value)
  return type(value) == "number" or type(value) == "function" or type(value) == "table" and value.x and value.y
end)

---A profile as a function whose values are checked: finite, and above zero unless `zero` allows it.
---@param what string for messages, such as "liner.new: T_gas"
---@param given number|(fun(share: number): number)|{ x: number[], y: number[], method?: string }
---@param zero? boolean
---@return fun(at: cupola.Values): cupola.Values values at one share of the length, or at those along an axis
function profile.new(what, given, zero)
  local name = what .. ", a table over shares of the length"
  local value_at = type(given) == "table" and uq.interpolant(check.merge({ name = name }, given)) or given

  ---@param share number
  ---@return number
  local function checked(share)
    local value = value_at
    if type(value_at) ~= "number" then value = value_at(share) end
    if type(value) ~= "number" or not (value < math.huge and (value > 0 or zero and value == 0)) then
      check.fail("%s must be finite and %s, but is %s at %.4g of the length", what,
        zero and "not negative" or "positive", check.show(value), share)
    end
    return value
  end

  return function(at)
    if type(at) == "number" then return checked(at) end
    local values = at:to_list()
    for i, share in ipairs(values) do values[i] = checked(share) end
    return uq.array(values, at:axes()[1])
  end
end

return profile
