/* cupola.core.fe. A group is given by its number in the mesh; nil stands for all the elements. */
#include "bind/fe.h"

#include <string.h>

#define CLASS "cupola.core.fe"

static const char *const SOLVERS[] = {"auto", "lanes", "cholmod", NULL};
static const char *const KINDS[] = {"conduction", "exchange", "load",    "pin",
                                    "held",       "shift_x",  "shift_y", NULL};

cp_body_handle *cp_check_body(lua_State *L, int index) { return luaL_checkudata(L, index, CLASS); }

static cp_fe_part *check_part(lua_State *L, int index, const cp_body_handle *handle) {
  cp_fe_part *part = cp_fe_part_of(handle->body, cp_check_group(L, index, handle->mesh));
  if (!part) cp_raise(L, "not enough memory");
  return part;
}

static cp_shape with_axis(lua_State *L, cp_shape shape, const char *axis, size_t length) {
  if (!cp_shape_add(&shape, cp_axis_named(L, axis), length)) cp_raise(L, "the coefficients have too many axes");
  return shape;
}

void cp_merge_cases(lua_State *L, int index, cp_shape *cases) {
  const cp_array *array = cp_test_array(L, index);
  for (size_t k = 0; array && k < array->shape.rank; k++) {
    const cp_axis axis = array->shape.axis[k];
    if (axis != CP_AXIS_SAMPLE && (axis == cp_axis_named(L, "point") || axis == cp_axis_named(L, "node")))
      continue;
    if (!cp_shape_add(cases, axis, array->shape.length[k]))
      cp_raise(L, "axis '%s' differs in length between the coefficients", cp_axis_name(L, axis));
  }
}

/* The values on top of the stack, which move into the table `keep`. `axis` is NULL for a scale. */
static cp_fe_values take_values(lua_State *L, int keep, const cp_shape *cases, const char *axis,
                                size_t places) {
  cp_shape own = {0};
  cp_merge_cases(L, -1, &own);
  cp_shape shape = own.rank ? *cases : own;
  if (axis) shape = with_axis(L, shape, axis, places);
  const cp_fe_values values = {cp_check_broadcast(L, -1, &shape), own.rank > 0};
  lua_rawseti(L, keep, (lua_Integer)lua_rawlen(L, keep) + 1);
  return values;
}

cp_fe_problem cp_check_problem(lua_State *L, int index, const cp_body_handle *handle, cp_shape *cases) {
  index = lua_absindex(L, index);
  luaL_checktype(L, index, LUA_TTABLE);
  const size_t count = lua_rawlen(L, index);
  lua_newtable(L);
  const int keep = lua_gettop(L);
  cp_fe_term *terms = lua_newuserdatauv(L, count * sizeof *terms, 0);
  lua_rawseti(L, keep, 1);
  for (size_t k = 0; k < count; k++, lua_settop(L, keep)) {
    lua_rawgeti(L, index, (lua_Integer)k + 1);
    lua_getfield(L, keep + 1, "scale");
    cp_merge_cases(L, -1, cases);
    lua_getfield(L, keep + 1, "shape");
    cp_merge_cases(L, -1, cases);
  }
  for (size_t k = 0; k < count; k++, lua_settop(L, keep)) {
    cp_fe_term *term = &terms[k];
    lua_rawgeti(L, index, (lua_Integer)k + 1);
    lua_getfield(L, keep + 1, "kind");
    lua_getfield(L, keep + 1, "group");
    *term = (cp_fe_term){.kind = (cp_fe_kind)luaL_checkoption(L, -2, NULL, KINDS),
                         .part = check_part(L, -1, handle)};
    lua_getfield(L, keep + 1, "scale");
    term->scale = take_values(L, keep, cases, NULL, 0);
    if (lua_getfield(L, keep + 1, "shape") == LUA_TNIL) continue;
    term->shape = term->kind < CP_FE_PIN ? take_values(L, keep, cases, "point", cp_fe_part_points(term->part))
                                         : take_values(L, keep, cases, "node", handle->mesh->node_count);
  }
  return (cp_fe_problem){terms, count, cp_shape_size(cases)};
}

static double *push_zeros(lua_State *L, const cp_shape *shape) {
  const cp_array *array = cp_push_array(L, shape);
  return memset(array->data, 0, array->size * sizeof(double));
}

cp_fe_result cp_push_result(lua_State *L, const cp_shape *cases, size_t nodes, bool field) {
  cp_fe_result result = {0};
  result.max = push_zeros(L, cases);
  result.min = push_zeros(L, cases);
  result.max_gradient = push_zeros(L, cases);
  const cp_shape shape = with_axis(L, *cases, "node", nodes);
  if (field)
    result.field = push_zeros(L, &shape);
  else
    lua_pushnil(L);
  return result;
}

/* solve(body, terms, field, only?) -> max, min, largest gradient, field or nil */
static int l_solve(lua_State *L) {
  const cp_body_handle *handle = cp_check_body(L, 1);
  lua_settop(L, 4);
  cp_shape cases = {0};
  const cp_fe_problem problem = cp_check_problem(L, 2, handle, &cases);
  const double *only = lua_isnil(L, 4) ? NULL : cp_check_broadcast(L, 4, &cases);
  const cp_fe_result result = cp_push_result(L, &cases, handle->mesh->node_count, lua_toboolean(L, 3));
  cp_error error;
  cp_check_status(L, cp_fe_solve(handle->body, &problem, only, &result, &error), &error);
  for (int k = -4; k < -1; k++) cp_unwrap_scalar(L, k);
  return 4;
}

/* The terms at index 2 and the field at index 3, on the same cases. */
static const double *check_state(lua_State *L, cp_fe_problem *problem, cp_shape *cases, cp_shape *nodal) {
  const cp_body_handle *handle = cp_check_body(L, 1);
  *cases = (cp_shape){0};
  cp_merge_cases(L, 3, cases);
  *problem = cp_check_problem(L, 2, handle, cases);
  *nodal = with_axis(L, *cases, "node", handle->mesh->node_count);
  return cp_check_broadcast(L, 3, nodal);
}

/* inflow(body, terms, field) -> the heat into each node */
static int l_inflow(lua_State *L) {
  cp_fe_problem problem;
  cp_shape cases, nodal;
  const double *field = check_state(L, &problem, &cases, &nodal);
  double *inflow = cp_push_array(L, &nodal)->data;
  cp_error error;
  cp_check_status(L, cp_fe_inflow(cp_check_body(L, 1)->body, &problem, field, inflow, &error), &error);
  return 1;
}

/* gradient(body, terms, field, group, at_nodes) -> largest; or x, y along "node" */
static int l_gradient(lua_State *L) {
  const cp_body_handle *handle = cp_check_body(L, 1);
  const cp_fe_part *part = check_part(L, 4, handle);
  const bool at_nodes = lua_toboolean(L, 5);
  cp_fe_problem problem;
  cp_shape cases, nodal;
  const double *field = check_state(L, &problem, &cases, &nodal);
  double *largest = cp_push_array(L, &cases)->data;
  double *x = at_nodes ? cp_push_array(L, &nodal)->data : NULL,
         *y = at_nodes ? cp_push_array(L, &nodal)->data : NULL;
  cp_error error;
  cp_check_status(L, cp_fe_gradient(handle->body, &problem, part, field, largest, x, y, &error), &error);
  cp_unwrap_scalar(L, -1);
  return at_nodes ? 2 : 1;
}

/* interpolate(body, group, values along "node") -> values along "point" */
static int l_interpolate(lua_State *L) {
  const cp_body_handle *handle = cp_check_body(L, 1);
  const cp_fe_part *part = check_part(L, 2, handle);
  cp_shape cases = {0};
  cp_merge_cases(L, 3, &cases);
  const cp_shape from = with_axis(L, cases, "node", handle->mesh->node_count);
  const cp_shape to = with_axis(L, cases, "point", cp_fe_part_points(part));
  const double *values = cp_check_broadcast(L, 3, &from);
  cp_fe_interpolate(handle->body, part, cp_shape_size(&cases), values, cp_push_array(L, &to)->data);
  return 1;
}

/* weights(body, group) -> the area or volume of each point */
static int l_weights(lua_State *L) {
  const cp_body_handle *handle = cp_check_body(L, 1);
  const cp_fe_part *part = check_part(L, 2, handle);
  cp_fe_part_weights(handle->body, part, cp_push_vector(L, "point", cp_fe_part_points(part)));
  return 1;
}

static int l_free(lua_State *L) {
  cp_body_handle *handle = cp_check_body(L, 1);
  cp_fe_body_free(handle->body); /* the mesh is older, so Lua finalises it later */
  handle->body = NULL;
  return 0;
}

/* new(mesh, axisymmetric, solver) -> body, the solver chosen, the factor's entries and multiply-adds */
static int l_new(lua_State *L) {
  static const luaL_Reg METHODS[] = {{"__gc", l_free}, {NULL, NULL}};
  const cp_mesh *mesh = cp_check_mesh(L, 1);
  const bool axisymmetric = lua_toboolean(L, 2);
  const cp_fe_solver solver = (cp_fe_solver)luaL_checkoption(L, 3, NULL, SOLVERS);
  cp_body_handle *handle = cp_push_object(L, sizeof *handle, CLASS, METHODS);
  lua_pushvalue(L, 1);
  lua_setiuservalue(L, -2, 1);
  handle->mesh = mesh;
  cp_error error;
  cp_check_status(L, cp_fe_body_new(mesh, axisymmetric, solver, &handle->body, &error), &error);
  const cp_fe_cost cost = cp_fe_body_cost(handle->body);
  lua_pushstring(L, SOLVERS[cost.solver]);
  lua_pushnumber(L, cost.entries);
  lua_pushnumber(L, cost.multiply_adds);
  return 4;
}

CP_MODULE(fe) {
  static const luaL_Reg FUNCTIONS[] = {{"new", l_new},
                                       {"solve", l_solve},
                                       {"inflow", l_inflow},
                                       {"gradient", l_gradient},
                                       {"weights", l_weights},
                                       {"interpolate", l_interpolate},
                                       {NULL, NULL}};
  luaL_newlib(L, FUNCTIONS);
  return 1;
}
