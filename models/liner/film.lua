-- The film on the liner's hot side: the slot's, then each row's laid over it.
---@internal
local baldauf = require("models.correlations.baldauf")
local uq = require("cupola")

local film = {}

---For each row, the stations from the cell that it lies in to the end. A cell counts by its part downstream.
---@param o table from spec.read
---@return { first: integer, behind: cupola.Array, distance: cupola.Array, log_distance: cupola.Array }[]
local function wakes(o)
  local list, dx = {}, o.grid.dx
  for i, position in ipairs(o.rows) do
    local first = math.min(math.floor(position / dx) + 1, o.stations)
    local reach = o.grid.x:slice("station", first, o.stations) + dx / 2 - position
    local behind = uq.clamp(reach / dx, 0, 1)
    local distance = uq.max(reach - behind * dx / 2, 1e-9 * dx):stored()
    list[i] = { first = first, behind = behind:stored(), distance = distance, log_distance = uq.log(distance):stored() }
  end
  return list
end

---@param value cupola.Values
---@param row integer
---@return cupola.Values
local function of_row(value, row) return uq.size(value, "row") and value:at("row", row) or value end

---The effectiveness of each row alone, in its wake: by the user's correlation, or by Baldauf's, whose part that does
---not depend on the distance is found for all the rows at once.
---@param own? function|models.Correlation
---@param jets table
---@param diameter cupola.Values
---@return fun(i: integer, wake: table): cupola.Values
local function lone_rows(own, jets, diameter)
  local rows = type(own) == "table" and uq.check.merge(own:defaults(), jets)
    or own and jets or baldauf.row(uq.check.merge(jets, { diameter = diameter }))
  return function(i, wake)
    local row = {}
    for name, value in pairs(rows) do row[name] = of_row(value, i) end
    if not own then return baldauf.along(row, wake.log_distance) end
    row.x = wake.distance / of_row(diameter, i)
    local eta = (type(own) == "table" and own.formula or own)(row)
    return uq.check.value("liner", "film", eta, uq.check.values())
  end
end

---The adiabatic wall temperature under a liner's rows, as a function of the film that meets them and their jets.
---Each row takes the film before it for its mainstream (Sellers), after losing the share 1 - damping of it (Gao).
---@param o table from spec.read
---@return fun(T_film: cupola.Array, T_gas: cupola.Array, jets: table, T_jet: cupola.Array, x: table): cupola.Array
function film.new(o)
  local wake = wakes(o)
  return function(T_film, T_gas, jets, T_jet, x)
    local alone, first, pieces = lone_rows(o.film, jets, x.diameter), 1, {}
    for i = 1, #wake do
      -- A row changes nothing upstream of it, so those stations are finished.
      local passed = wake[i].first - first
      if passed > 0 then
        pieces[#pieces + 1] = T_film:slice("station", 1, passed)
        T_film, first = T_film:slice("station", passed + 1, o.stations - first + 1), wake[i].first
      end
      if x.damping ~= 1 then
        local lost = wake[i].behind * (1 - of_row(x.damping, i))
        T_film = T_film + lost * (T_gas:slice("station", first, o.stations) - T_film)
      end
      local eta = alone(i, wake[i])
      eta = uq.where(uq.le(uq.abs(eta - 0.5), 0.5), eta, 0 / 0) -- the solver reports it, at no cost of a pass here
      T_film = T_film - wake[i].behind * eta * (T_film - of_row(T_jet, i))
    end
    pieces[#pieces + 1] = T_film
    return uq.concat(pieces, "station")
  end
end

return film
