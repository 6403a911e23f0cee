/* cupola.core.mesh. Node and group numbers start at 1 here. Constructors give a mesh, or nil and a message. */
#include "bind/mesh.h"

#include <string.h>

#define CLASS "cupola.core.mesh"

static int l_free(lua_State *L) {
  cp_mesh **handle = luaL_checkudata(L, 1, CLASS);
  cp_mesh_free(*handle);
  *handle = NULL;
  return 0;
}

static cp_mesh **push_handle(lua_State *L) {
  static const luaL_Reg METHODS[] = {{"__gc", l_free}, {NULL, NULL}};
  return cp_push_object(L, sizeof(cp_mesh *), CLASS, METHODS);
}

static cp_mesh *push_owned(lua_State *L, const cp_mesh *original) {
  cp_mesh **handle = push_handle(L);
  *handle = original ? cp_mesh_copy(original) : cp_mesh_new();
  if (!*handle) cp_raise(L, "not enough memory");
  return *handle;
}

const cp_mesh *cp_check_mesh(lua_State *L, int index) { return *(cp_mesh **)luaL_checkudata(L, index, CLASS); }

const cp_group *cp_check_group(lua_State *L, int index, const cp_mesh *mesh) {
  if (lua_isnoneornil(L, index)) return NULL;
  const size_t number = cp_check_size(L, index);
  luaL_argcheck(L, number >= 1 && number <= mesh->group_count, index, "no such group");
  return &mesh->groups[number - 1];
}

static size_t member_count(const cp_mesh *mesh, const cp_group *group) {
  return group ? group->count : mesh->element_count;
}

static const cp_cell *member(const cp_mesh *mesh, const cp_group *group, size_t k) {
  return &mesh->cells[group ? group->cells[k] : k];
}

static int made(lua_State *L, cp_status status, const cp_error *error) {
  if (status == CP_OK) return 1;
  lua_pushnil(L);
  lua_pushstring(L, status == CP_NO_MEMORY ? cp_status_text(status) : error->text);
  return 2;
}

static void set_number(lua_State *L, const char *key, size_t value) {
  lua_pushinteger(L, (lua_Integer)value);
  lua_setfield(L, -2, key);
}

/* parse(bytes) */
static int l_parse(lua_State *L) {
  size_t size;
  const char *bytes = luaL_checklstring(L, 1, &size);
  cp_error error;
  return made(L, cp_mesh_parse_gmsh(bytes, size, push_handle(L), &error), &error);
}

/* A cell from the list of node numbers on top of the stack. */
static cp_cell check_cell(lua_State *L, const cp_mesh *mesh, size_t dimension) {
  const size_t n = lua_istable(L, -1) ? lua_rawlen(L, -1) : 0;
  cp_cell cell = {mesh->cell_count + 1, {0}, 0};
  while (CP_CELL_KINDS[cell.type].dimension != dimension || CP_CELL_KINDS[cell.type].nodes != n)
    if (++cell.type == CP_CELL_TYPES)
      cp_raise(L, "uq.mesh.new: an element is a list of 3, 4, 6, 8 or 9 node numbers, and an edge of 2 or 3");
  for (size_t i = 0; i < n; i++) {
    lua_rawgeti(L, -1, (lua_Integer)i + 1);
    const size_t node = cp_check_size(L, -1);
    if (node < 1 || node > mesh->node_count) cp_raise(L, "uq.mesh.new: there is no node %zu", node);
    cell.node[i] = (uint32_t)node - 1;
    lua_pop(L, 1);
  }
  return cell;
}

/* new(x, y, {{dimension, name or false, cells}, ...}) */
static int l_new(lua_State *L) {
  const cp_array *x = cp_check_array(L, 1);
  const double *y = cp_check_broadcast(L, 2, &x->shape);
  cp_mesh *mesh = push_owned(L, NULL);
  cp_error error;
  for (size_t i = 0; i < x->size; i++)
    cp_check_status(L, cp_mesh_add_node(mesh, (cp_xy){x->data[i], y[i]}, &error), &error);
  for (lua_Integer g = 1; lua_geti(L, 3, g) == LUA_TTABLE; g++, lua_settop(L, 4)) {
    for (int k = 1; k <= 3; k++) lua_geti(L, 5, k);
    const size_t dimension = cp_check_size(L, 6), group = mesh->group_count;
    const char *name = lua_tostring(L, 7);
    if (name) cp_check_status(L, cp_mesh_add_group(mesh, dimension, (int)group + 1, name, &error), &error);
    for (lua_Integer k = 1; lua_geti(L, 8, k) != LUA_TNIL; k++, lua_pop(L, 1)) {
      const cp_cell cell = check_cell(L, mesh, dimension);
      cp_check_status(L, cp_mesh_add_cell(mesh, &cell, &error), &error);
      if (name) cp_check_status(L, cp_mesh_add_member(mesh, group, mesh->cell_count - 1, &error), &error);
    }
  }
  lua_settop(L, 4);
  return made(L, cp_mesh_finish(mesh, &error), &error);
}

static int l_refine(lua_State *L) {
  const cp_mesh *mesh = cp_check_mesh(L, 1);
  cp_error error;
  return made(L, cp_mesh_refine(mesh, push_handle(L), &error), &error);
}

static int l_with_order(lua_State *L) {
  const cp_mesh *mesh = cp_check_mesh(L, 1);
  const size_t order = cp_check_size(L, 2);
  cp_error error;
  return made(L, cp_mesh_with_order(mesh, order, push_handle(L), &error), &error);
}

/* moved(mesh, x, y) */
static int l_moved(lua_State *L) {
  const cp_mesh *mesh = cp_check_mesh(L, 1);
  const cp_shape shape = {1, {cp_axis_named(L, "node")}, {mesh->node_count}};
  const double *x = cp_check_broadcast(L, 2, &shape), *y = cp_check_broadcast(L, 3, &shape);
  cp_mesh *moved = push_owned(L, mesh);
  for (size_t i = 0; i < mesh->node_count; i++) moved->nodes[i] = (cp_xy){x[i], y[i]};
  cp_error error;
  return made(L, cp_mesh_finish(moved, &error), &error);
}

/* with_group(mesh, dimension, name, tag, test): the elements or outer edges at whose centre test(x, y) holds */
static int l_with_group(lua_State *L) {
  cp_mesh *mesh = push_owned(L, cp_check_mesh(L, 1));
  const size_t dimension = cp_check_size(L, 2), first = dimension == 2 ? 0 : mesh->element_count;
  cp_error error;
  cp_status status =
      cp_mesh_add_group(mesh, dimension, (int)luaL_checkinteger(L, 4), luaL_checkstring(L, 3), &error);
  for (size_t c = first; !status && c < mesh->element_count + (first ? mesh->outer_count : 0); c++) {
    const cp_xy at = cp_mesh_centre(mesh, &mesh->cells[c]);
    lua_pushvalue(L, 5);
    lua_pushnumber(L, at.x);
    lua_pushnumber(L, at.y);
    lua_call(L, 2, 1);
    const bool chosen = lua_type(L, -1) == LUA_TNUMBER ? lua_tonumber(L, -1) != 0 : lua_toboolean(L, -1);
    if (chosen) status = cp_mesh_add_member(mesh, mesh->group_count - 1, c, &error);
    lua_pop(L, 1);
  }
  return made(L, status ? status : cp_mesh_finish(mesh, &error), &error);
}

/* describe(mesh) -> {nodes, elements, outer, order, groups = {{name, tag, dimension, count}, ...}} */
static int l_describe(lua_State *L) {
  const cp_mesh *mesh = cp_check_mesh(L, 1);
  const cp_cell_kind *kind = &CP_CELL_KINDS[mesh->cells[0].type];
  lua_newtable(L);
  set_number(L, "nodes", mesh->node_count);
  set_number(L, "elements", mesh->element_count);
  set_number(L, "outer", mesh->outer_count);
  set_number(L, "order", kind->nodes > kind->corners ? 2 : 1);
  lua_newtable(L);
  for (size_t g = 0; g < mesh->group_count; g++) {
    lua_newtable(L);
    lua_pushstring(L, mesh->groups[g].name);
    lua_setfield(L, -2, "name");
    set_number(L, "tag", (size_t)mesh->groups[g].tag);
    set_number(L, "dimension", mesh->groups[g].dimension);
    set_number(L, "count", mesh->groups[g].count);
    lua_rawseti(L, -2, (lua_Integer)g + 1);
  }
  lua_setfield(L, -2, "groups");
  return 1;
}

static int l_coordinates(lua_State *L) {
  const cp_mesh *mesh = cp_check_mesh(L, 1);
  double *x = cp_push_vector(L, "node", mesh->node_count), *y = cp_push_vector(L, "node", mesh->node_count);
  for (size_t i = 0; i < mesh->node_count; i++) {
    x[i] = mesh->nodes[i].x;
    y[i] = mesh->nodes[i].y;
  }
  return 2;
}

/* measures(mesh, group, axis) -> the area or length of each member */
static int l_measures(lua_State *L) {
  const cp_mesh *mesh = cp_check_mesh(L, 1);
  const cp_group *group = cp_check_group(L, 2, mesh);
  double *measure = cp_push_vector(L, luaL_checkstring(L, 3), member_count(mesh, group));
  for (size_t k = 0; k < member_count(mesh, group); k++)
    measure[k] = cp_mesh_measure(mesh, member(mesh, group, k));
  return 1;
}

/* cells(mesh, group) -> a list of node numbers for each member, and a list of their numbers among all cells */
static int l_cells(lua_State *L) {
  const cp_mesh *mesh = cp_check_mesh(L, 1);
  const cp_group *group = cp_check_group(L, 2, mesh);
  lua_newtable(L);
  lua_newtable(L);
  for (size_t k = 0; k < member_count(mesh, group); k++) {
    const cp_cell *cell = member(mesh, group, k);
    lua_createtable(L, (int)CP_CELL_KINDS[cell->type].nodes, 0);
    for (size_t i = 0; i < CP_CELL_KINDS[cell->type].nodes; i++) {
      lua_pushinteger(L, cell->node[i] + 1);
      lua_rawseti(L, -2, (lua_Integer)i + 1);
    }
    lua_rawseti(L, -3, (lua_Integer)k + 1);
    lua_pushinteger(L, cell - mesh->cells + 1);
    lua_rawseti(L, -2, (lua_Integer)k + 1);
  }
  return 2;
}

/* triangles(mesh) -> array (triangle, corner), covering the elements and using all their nodes */
static int l_triangles(lua_State *L) {
  static const char *const SPLIT[CP_CELL_TYPES] = {[CP_TRI3] = "012",
                                                   [CP_TRI6] = "035314542345",
                                                   [CP_QUAD4] = "012023",
                                                   [CP_QUAD8] = "047415526637456467",
                                                   [CP_QUAD9] = "048087415458852826786763"};
  const cp_mesh *mesh = cp_check_mesh(L, 1);
  size_t n = 0, t = 0;
  for (size_t e = 0; e < mesh->element_count; e++) n += strlen(SPLIT[mesh->cells[e].type]) / 3;
  const cp_shape shape = {2, {cp_axis_named(L, "triangle"), cp_axis_named(L, "corner")}, {n, 3}};
  double *node = cp_push_array(L, &shape)->data;
  for (const cp_cell *cell = mesh->cells; cell < mesh->cells + mesh->element_count; cell++)
    for (const char *digit = SPLIT[cell->type]; *digit; digit += 3, t++)
      for (size_t i = 0; i < 3; i++) node[t + i * n] = cell->node[digit[i] - '0'] + 1;
  return 1;
}

/* pieces(mesh) -> the number of the connected piece of each node */
static int l_pieces(lua_State *L) {
  const cp_mesh *mesh = cp_check_mesh(L, 1);
  uint32_t *piece = lua_newuserdatauv(L, mesh->node_count * sizeof *piece, 0);
  double *number = cp_push_vector(L, "node", mesh->node_count);
  cp_mesh_pieces(mesh, piece);
  for (size_t i = 0; i < mesh->node_count; i++) number[i] = piece[i] + 1;
  return 1;
}

/* cracks(mesh) -> count, x, y */
static int l_cracks(lua_State *L) {
  size_t count;
  cp_xy at = {0, 0};
  cp_check_status(L, cp_mesh_cracks(cp_check_mesh(L, 1), &count, &at), NULL);
  lua_pushinteger(L, (lua_Integer)count);
  lua_pushnumber(L, at.x);
  lua_pushnumber(L, at.y);
  return 3;
}

/* locate(mesh, x, y) -> nodes, weights: arrays with the points' axes and then "element_node" */
static int l_locate(lua_State *L) {
  const cp_mesh *mesh = cp_check_mesh(L, 1);
  cp_operand args[2];
  cp_shape shape = cp_check_operands(L, 2, 2, args);
  const double *x = cp_check_broadcast(L, 2, &shape), *y = cp_check_broadcast(L, 3, &shape);
  const size_t n = cp_shape_size(&shape);
  cp_location *found = lua_newuserdatauv(L, n * sizeof *found, 0);
  cp_check_status(L, cp_mesh_locate(mesh, n, x, y, found), NULL);
  size_t most = 1;
  for (size_t k = 0; k < n; k++) {
    if (found[k].element == CP_ABSENT) cp_raise(L, "the point (%g, %g) is outside the mesh", x[k], y[k]);
    const size_t nodes = CP_CELL_KINDS[mesh->cells[found[k].element].type].nodes;
    most = nodes > most ? nodes : most;
  }
  if (!cp_shape_add(&shape, cp_axis_named(L, "element_node"), most))
    cp_raise(L, "the points have too many axes");
  double *node = cp_push_array(L, &shape)->data, *weight = cp_push_array(L, &shape)->data;
  for (size_t k = 0; k < n; k++) {
    const cp_cell *cell = &mesh->cells[found[k].element];
    const cp_basis basis = cp_basis_at(cell->type, found[k].u, found[k].v);
    for (size_t i = 0; i < most; i++) {
      node[k + i * n] = cell->node[i < CP_CELL_KINDS[cell->type].nodes ? i : 0] + 1;
      weight[k + i * n] = basis.value[i];
    }
  }
  return 2;
}

CP_MODULE(mesh) {
  static const luaL_Reg FUNCTIONS[] = {{"parse", l_parse},
                                       {"new", l_new},
                                       {"refine", l_refine},
                                       {"with_order", l_with_order},
                                       {"moved", l_moved},
                                       {"with_group", l_with_group},
                                       {"describe", l_describe},
                                       {"coordinates", l_coordinates},
                                       {"measures", l_measures},
                                       {"cells", l_cells},
                                       {"triangles", l_triangles},
                                       {"pieces", l_pieces},
                                       {"cracks", l_cracks},
                                       {"locate", l_locate},
                                       {NULL, NULL}};
  luaL_newlib(L, FUNCTIONS);
  set_number(L, "MAX_NODES", CP_MESH_MAX_NODES);
  return 1;
}
