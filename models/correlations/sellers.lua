-- Several films on one wall: Sellers (1963), AIAA J. 1(9), 2154-2156. Each new film takes the one before it for its
-- mainstream. That overestimates many close rows, so Gao et al. (2025), Processes 13, 143, let only a share `damping`
-- of the earlier film survive each row; thiemom/combaero needed 0.69 to 0.85 for one closely spaced plate.
local uq = require("cupola")

local check = uq.check
local sellers = {}

---The effectiveness under some rows, all upstream of the point and listed in the direction of flow.
---@param etas cupola.Values[] each row's effectiveness on its own
---@param damping? cupola.Values 1, the default, is Sellers' rule
---@return cupola.Values
function sellers.combine(etas, damping)
  local share = check.rule("between 0 and 1", function(value)
    if type(value) ~= "number" and not uq.is_array(value) then return false end
    local least, most = uq.extremes(value)
    return least >= 0 and most <= 1
  end)
  local total, kept = 0, check.value("sellers.combine", "damping", damping or 1, share)
  for _, eta in ipairs(check.value("sellers.combine", "etas", etas, check.list(share))) do
    total = eta + (1 - eta) * kept * total
  end
  return total
end

return sellers
