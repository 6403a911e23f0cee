-- Conduction in the C3X vane under its measured heat-transfer coefficients, and NASA's uncertainties in them.
local section = require("section")
local uq = require("cupola")

local conduction = {}

---ASTM 310 steel, W/(m K), as the transcriber of the data takes it.
---@param T cupola.Values
---@return cupola.Values
local function conductivity(T) return 6.811 + 0.020176 * T end

---NASA's uncertainties. Each is taken as two standard deviations of a normal, independent of the others.
---@param case table from data.read
---@return table inputs
function conduction.inputs(case)
  local function about(mean, tol) return uq.dist.normal({ mean = mean, tol = tol }) end
  return {
    T_gas = about(792, 11), -- the run's inlet total temperature
    k = about(1, 0.03),
    profile = about(0, 0.008e-2),
    zone = uq.nest(#case.zones.s, { error = about(0, 1) }), -- in units of that zone's uncertainty in h
    hole = uq.nest(#case.holes.x, {
      h = about(1, 0.03), x = about(0, 0.013e-2), y = about(0, 0.013e-2), diameter = about(0, 0.005e-2),
    }),
  }
end

---The measured h on one side, held level beyond the last tap, and the zone of uncertainty that each point is in.
---@param case table
---@param body cupola.Body
---@param side string
---@return { h: cupola.Array, zone: cupola.Array }
local function gas_side(case, body, side)
  local s = body:points(side).s / body.mesh:length(side) -- anticlockwise, so the suction side starts at its tail
  s = side == "pressure" and -s or 1 - s
  return { h = uq.interp(s, case.taps.s, case.taps.h, { outside = "clamp" }), zone = uq.search(case.zones.s, s) }
end

---The vane as a batch model. Its output `T_wall` is the temperature at each tap.
---@param case table from data.read
---@param size? number of the largest element, m
---@return cupola.Model
function conduction.new(case, size)
  local body = uq.fe.body({ mesh = section.mesh(case, size or 0.003) })
  local move, at_taps = section.mover(body, case.holes), section.reader(body.mesh, case.taps.s)
  local sides = { pressure = gas_side(case, body, "pressure"), suction = gas_side(case, body, "suction") }

  ---@param x table
  ---@return table<string, cupola.Values>
  local function run(x)
    local boundaries, factor = {}, 1 + x.zone.error * case.zones.uncertainty
    for name, side in pairs(sides) do
      boundaries[name] = { h = side.h * factor:take("zone", side.zone), T_fluid = x.T_gas }
    end
    for i, h in ipairs(case.holes.h) do
      boundaries["hole" .. i] = { h = h * x.hole.h:at("hole", i), T_fluid = case.holes.T[i] }
    end
    local solution = body:solve({
      k = function(p) return x.k * conductivity(p.T) end,
      boundaries = boundaries,
      displacement = move(x.profile, x.hole),
    })
    return { T_wall = at_taps(solution:temperature()) }
  end
  ---@class c3x.Model: cupola.Model
  local model = uq.model({ name = "C3X", run = run, batch = true, block = 8, units = { T_wall = "K" } })
  model.body = body
  return model
end

return conduction
