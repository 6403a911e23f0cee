-- Run 145 of NASA's C3X vane (Hylton et al. 1983, CR-168015), read from public transcriptions: see docs/c3x.md.
-- A place on the wall is s, its share of the arc from the leading edge, negative on the pressure side.
local uq = require("cupola")

local check = uq.check
local data = {}

local CM = 0.01

---Columns along an axis, in the order of s.
---@param axis string
---@param columns table<string, cupola.Array>
---@return table<string, cupola.Array>
local function in_order(axis, columns)
  local order, sorted = uq.array(columns.s:argsort(), axis), {}
  for name, column in pairs(columns) do sorted[name] = uq.array(column, "line"):take("line", order) end
  return sorted
end

---@param file cupola.Table
---@param path string
---@return cupola.Array on_suction 1 or 0 for each row
local function on_suction(file, path)
  local flags = {}
  for i, surface in ipairs(file:text("surface")) do
    local place = ("%s:%d"):format(path, file:line(i))
    flags[i] = check.known(place, "surface", surface:lower(), { pressure = 0, suction = 1 })
  end
  return uq.array(flags)
end

---The profile and the holes in metres, the measurements along "tap", and where each zone of uncertainty starts.
---@param folder string
---@return table
function data.read(folder)
  ---@param name string
  ---@param rows integer
  ---@return cupola.Table
  ---@return string path
  local function read(name, rows)
    local path = ("%s/%s.csv"):format(folder, name)
    local file = uq.read_table(path)
    if file.n ~= rows then check.fail("%s: expected %d rows, got %d", path, rows, file.n) end
    return file, path
  end
  local profile = read("c3x_vane_profile_table3_xy_cm", 79) -- the last repeats the first
  local holes, coolant = read("c3x_cooling_holes_xy", 10), read("run145_4512_internal_convection", 10)
  local wall, wall_path = read("run145_4512_heat_transfer_temperature", 75)
  local zones, zones_path = read("c3x_heat_transfer_uncertainty_table_VI", 19)
  local by_hole = { axis = "hole" }
  return {
    profile = { x = CM * profile:column("x_cm"), y = CM * profile:column("y_cm"), count = 78, nose = 76, tail = 30 },
    holes = {
      x = CM * holes:column("x_cm", by_hole),
      y = CM * holes:column("y_cm", by_hole),
      diameter = CM * holes:column("D_cm", by_hole),
      h = coolant:column("h_W_m2K", by_hole),
      T = coolant:column("T_coolant_K", by_hole),
    },
    taps = in_order("tap", {
      s = (2 * on_suction(wall, wall_path) - 1) * wall:column("s_over_arc"),
      x = wall:column("x_over_axial_chord"),
      T = wall:column("T_wall_K"),
      h = wall:column("h_W_m2K"),
    }),
    zones = in_order("zone", {
      s = uq.where(on_suction(zones, zones_path), zones:column("arc_start_percent"), -zones:column("arc_end_percent"))
        / 100,
      uncertainty = zones:column("uncertainty_percent") / 100,
    }),
  }
end

return data
