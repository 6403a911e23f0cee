-- The combustor's air circuit as a flow network, for when it is more than holes in parallel.
---@internal
local air = require("models.correlations.air")
local uq = require("cupola")

local check = uq.check
local circuit = {}

circuit.RULE = check.record({
  nodes = check.table({ default = {} }),
  branches = check.table({ default = {} }),
  values = check.callable({ optional = true }),
}, { optional = true })

---Tables by name, with a user's entries laid over those of the same name.
---@param own table<string, table>
---@param users table<string, table>
---@return table<string, table>
local function overlaid(own, users)
  local all = check.merge(own)
  for name, entry in pairs(users) do
    all[name] = check.merge(own[name], check.value("combustor: circuit", tostring(name), entry, check.table()))
  end
  return all
end

---A network stage that solves the circuit. The compressor's pressure and the flow out of the burner are fixed.
---@param d table a checked design
---@param user { nodes: table, branches: table, values?: fun(s: models.CombustorState): table }
---@return fun(s: models.CombustorState): table
function circuit.stage(d, user)
  local sites = { "cup", d.cups, "panel", #d.film, "side", #d.share }
  local holes = { kind = "orifice", from = "compressor", to = "burner", along = sites }
  local network = uq.network({
    fluid = "air",
    nodes = overlaid({ compressor = { pressure = d.P3, temperature = d.T3 }, burner = { inflow = -d.flow } },
      user.nodes),
    branches = overlaid({ dome = check.merge(holes, { along = { "cup", d.cups } }), dilution = holes, film = holes },
      user.branches),
  })
  -- The effective area of one cup's holes, such that the design flow takes the design pressure drop.
  local area = d.flow / d.cups / math.sqrt(2 * air.density(d.P3, d.T3) * d.pressure_drop * d.P3)

  return function(s)
    local open = area * s.hole ^ 2 * s.share
    local flows, reason = network:solve(overlaid({
      compressor = { pressure = s.P3, temperature = s.T3 },
      burner = { inflow = -s.flow },
      dome = { area = area * s.dome * s.G_air },
      dilution = { area = open * s.dilution },
      film = { area = open * s.film },
    }, user.values and user.values(s) or {}))
    if not flows then check.fail("combustor: %s", reason) end
    if uq.extremes(flows.flow.film) <= 0 then check.fail("combustor: hot gas flows back through a film slot") end
    return {
      P4 = flows.pressure.burner,
      m_dome = flows.flow.dome,
      m_dilution = flows.flow.dilution:sum("side"),
      m_film = flows.flow.film,
      circuit = flows,
    }
  end
end

return circuit
