-- The C3X vane's section: its mesh, made by gmsh, and the places on its two sides.
local uq = require("cupola")

local section = {}

---Splines along the profile's points. A spline overshoots where their spacing jumps, so a new one starts there.
---@param profile table
---@param first integer
---@param last integer
---@return string[] lists of point numbers
local function splines(profile, first, last)
  local function after(i) return i % profile.count + 1 end
  local function gap(i) return (profile.x[after(i)] - profile.x[i]) ^ 2 + (profile.y[after(i)] - profile.y[i]) ^ 2 end
  local lists, points, i = {}, { first }, first
  repeat
    local before = gap(i)
    i = after(i)
    points[#points + 1] = i
    if i == last or math.abs(math.log(gap(i) / before)) > math.log(4) then
      lists[#lists + 1], points = table.concat(points, ", "), { i }
    end
  until i == last
  return lists
end

---The geometry in Gmsh's language.
---@param case table from data.read
---@param size number of the largest element, m
---@return string
local function geometry(case, size)
  local profile, holes, lines, curves = case.profile, case.holes, { 'SetFactory("OpenCASCADE");' }, 0
  local function add(format, ...) lines[#lines + 1] = format:format(...) end
  for i = 1, profile.count do add("Point(%d) = {%.9g, %.9g, 0};", i, profile.x[i], profile.y[i]) end
  for _, side in ipairs({ { "suction", profile.nose, profile.tail }, { "pressure", profile.tail, profile.nose } }) do
    local lists = splines(profile, side[2], side[3])
    for k, list in ipairs(lists) do add("Spline(%d) = {%s};", curves + k, list) end
    add('Physical Curve("%s") = {%d : %d};', side[1], curves + 1, curves + #lists)
    curves = curves + #lists
  end
  add("Curve Loop(1) = {1 : %d};", curves)
  for i = 1, #holes.x do
    add("Circle(%d) = {%.9g, %.9g, 0, %.9g};", curves + i, holes.x[i], holes.y[i], holes.diameter[i] / 2)
    add('Curve Loop(%d) = {%d}; Physical Curve("hole%d") = {%d};', i + 1, curves + i, i, curves + i)
  end
  add('Plane Surface(1) = {1 : %d}; Physical Surface("steel") = {1};', #holes.x + 1)
  add("Mesh.MeshSizeMax = %g; Mesh.MeshSizeFromCurvature = %g; Mesh.ElementOrder = 2;\n", size, 0.03 / size)
  return table.concat(lines, "\n")
end

---Quadratic triangles, with the boundaries "pressure", "suction" and "hole1" onwards. Gmsh's files go to the output
---folder.
---@param case table from data.read
---@param size number of the largest element, m
---@return cupola.Mesh
function section.mesh(case, size)
  local geo, msh = uq.files.output_path("c3x.geo"), uq.files.output_path("c3x.msh")
  uq.files.write(geo, geometry(case, size))
  local word = uq.files.shell_word
  local pipe = assert(io.popen(("gmsh -2 -v 2 %s -o %s 2>&1"):format(word(geo), word(msh))))
  local said = pipe:read("a")
  if not pipe:close() then uq.check.fail("gmsh did not mesh %s:\n%s", geo, said) end
  return uq.mesh.read(msh)
end

---The nodes of the gas side, clockwise from the trailing edge and back to it, and the s of each: -1 to 1.
---@param mesh cupola.Mesh
---@return cupola.Array nodes along "step"
---@return cupola.Array s
local function outline(mesh)
  local behind, ends, nodes = {}, {}, {}
  for _, edge in ipairs(mesh:edges("pressure")) do
    behind[edge[2]], behind[edge[3]], ends[edge[2]] = edge[3], edge[1], true
  end
  for _, edge in ipairs(mesh:edges("suction")) do
    behind[edge[2]], behind[edge[3]], nodes[1] = edge[3], edge[1], ends[edge[1]] and edge[1] or nodes[1]
  end
  local nose = 2 * #mesh:edges("pressure") + 1
  repeat nodes[#nodes + 1] = behind[nodes[#nodes]] until nodes[#nodes] == nodes[1]
  local path, x, y = uq.array(nodes, "step"), mesh:coordinates()
  local steps = uq.sqrt(x:take("node", path):diff("step") ^ 2 + y:take("node", path):diff("step") ^ 2)
  local arc = uq.concat({ 0, steps:cumsum("step") }, "step")
  arc = arc - arc[nose]
  return path, arc / uq.where(arc:lt(0), -arc[1], arc[#arc])
end

---A function that reads a nodal field at some places on the gas side.
---@param mesh cupola.Mesh
---@param s cupola.Array
---@return fun(field: cupola.Array): cupola.Array
function section.reader(mesh, s)
  local path, along = outline(mesh)
  local place = uq.interp(s, along, uq.range(#path, "step"))
  local low = uq.min(uq.floor(place), #path - 1)
  local before, after, weight = path:take("step", low), path:take("step", low + 1), place - low
  return function(field) return (1 - weight) * field:take("node", before) + weight * field:take("node", after) end
end

---The outward unit normal at the nodes of the gas side.
---@param mesh cupola.Mesh
---@return cupola.Array x along "node"
---@return cupola.Array y
local function normals(mesh)
  local x, y = mesh:coordinates()
  local nx, ny = (0 * x):to_list(), (0 * y):to_list()
  for _, side in ipairs({ "pressure", "suction" }) do
    for _, edge in ipairs(mesh:edges(side)) do
      for _, node in ipairs(edge) do
        nx[node], ny[node] = nx[node] + y[edge[2]] - y[edge[1]], ny[node] + x[edge[1]] - x[edge[2]]
      end
    end
  end
  local along_x, along_y = uq.array(nx, "node"), uq.array(ny, "node")
  local length = uq.max(uq.sqrt(along_x ^ 2 + along_y ^ 2), 1e-30)
  return along_x / length, along_y / length
end

---The nodes' displacement, as a function of errors in the geometry. Inside, the steel follows Laplace's equation.
---@param body cupola.Body
---@param holes table
---@return fun(profile: cupola.Values, hole: table<string, cupola.Array>): { x: cupola.Array, y: cupola.Array }
function section.mover(body, holes)
  local function spread(on_profile, on_hole)
    local boundaries = { pressure = { T = on_profile }, suction = { T = on_profile } }
    for i = 1, #holes.x do
      boundaries["hole" .. i] = { T = on_hole and uq.range(#holes.x, "hole"):eq(i) * on_hole(i) or 0 }
    end
    return body:solve({ k = 1, boundaries = boundaries }):temperature()
  end
  local shift, modes = spread(0, function() return 1 end), {}
  local places, outward = { body.mesh:coordinates() }, { normals(body.mesh) }
  for k, axis in ipairs({ "x", "y" }) do
    local function radial(i) return (places[k] - holes[axis][i]) / holes.diameter[i] end
    modes[axis] = { profile = spread(outward[k]), diameter = spread(0, radial) }
  end
  return function(profile, hole)
    local moved = {}
    for axis, mode in pairs(modes) do
      moved[axis] = profile * mode.profile + uq.dot(hole[axis], shift, "hole")
        + uq.dot(hole.diameter, mode.diameter, "hole")
    end
    return moved
  end
end

return section
