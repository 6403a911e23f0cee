/* cupola.core.network: a flow network, solved for each case (each sample, say) of its values.
 *
 * Nodes and branches come in families: {name =, shape =, [column] = number or array, ...}, with the columns of
 * network.h counted from 1. A value's axes are its family's and the cases'. */
#include "network/network.h"
#include "bind/bind.h"

#include <math.h>

#define CLASS "cupola.network.core"

/* The transfer between one column of the solver's rows and an array, for one family. */
typedef struct {
  double *solver, *array;
  double number; /* the value, if array is NULL */
  size_t members, row_size, case_step, member_step;
  size_t first; /* the family's first node or branch */
  bool branches;
} column;

typedef struct {
  lua_State *L;
  cp_shape cases;
  size_t case_count;
  int anchors; /* a table that keeps the arrays alive */
  column *inputs, *outputs;
  size_t input_count, output_count;
} plan;

static int l_free(lua_State *L) {
  cp_network **handle = luaL_checkudata(L, 1, CLASS);
  cp_network_free(*handle);
  *handle = NULL;
  return 0;
}

static cp_shape joined(lua_State *L, cp_shape shape, const cp_shape *more) {
  for (size_t k = 0; k < more->rank; k++)
    if (!cp_shape_add(&shape, more->axis[k], more->length[k]))
      cp_raise(L, "a network's results may have at most %d axes", CP_MAX_AXES);
  return shape;
}

static bool shares_axis(const cp_shape *a, const cp_shape *b) {
  for (size_t k = 0; k < a->rank; k++)
    if (cp_shape_find(b, a->axis[k]) < b->rank) return true;
  return false;
}

/* Plan to read the value on top of the stack, and pop it. An absent value is NaN from the outset. */
static void add_input(plan *p, column c, const cp_shape *family) {
  lua_State *L = p->L;
  if (!lua_toboolean(L, -1)) {
    for (size_t i = 0; i < c.members; i++) c.solver[i * c.row_size] = NAN;
    lua_pop(L, 1);
    return;
  }
  const cp_operand value = cp_check_operand(L, -1);
  c.number = value.value;
  if (value.array) {
    const bool by_case = shares_axis(&value.array->shape, &p->cases);
    const bool by_member = shares_axis(&value.array->shape, family);
    const cp_shape none = {0}, shape = joined(L, by_case ? p->cases : none, by_member ? family : &none);
    cp_check_broadcast(L, -1, &shape);
    c.array = cp_test_array(L, -1)->data;
    c.case_step = by_case;
    c.member_step = !by_member ? 0 : by_case ? p->case_count : 1;
  }
  p->inputs[p->input_count++] = c;
  lua_rawseti(L, p->anchors, (lua_Integer)p->input_count);
}

/* Plan to write results[field][name] for the family at `family`. */
static void add_output(plan *p, column c, const cp_shape *shape, int family, int results, const char *field) {
  lua_State *L = p->L;
  const cp_shape whole = joined(L, p->cases, shape);
  luaL_getsubtable(L, results, field);
  lua_getfield(L, family, "name");
  c.array = cp_push_array(L, &whole)->data;
  lua_rawset(L, -3);
  lua_pop(L, 1);
  c.row_size = 1;
  p->outputs[p->output_count++] = c;
}

static void add_families(plan *p, cp_network_state *s, bool branches, int list, int results) {
  lua_State *L = p->L;
  const size_t row_size = branches ? CP_BRANCH_VALUES : CP_NODE_VALUES,
               total = branches ? s->branches : s->nodes;
  double *rows = branches ? (double *)s->branch : (double *)s->node;
  const char *const fields[] = {"flow", "pressure", "temperature", "inflow"};
  double *const sources[] = {s->flow, s->pressure, s->temperature, s->inflow};
  column c = {.row_size = row_size, .branches = branches};
  for (size_t f = 1; f <= lua_rawlen(L, list); f++, c.first += c.members) {
    lua_rawgeti(L, list, (lua_Integer)f);
    const int family = lua_gettop(L);
    lua_getfield(L, family, "shape");
    const cp_shape shape = cp_check_shape(L, -1);
    c.members = cp_shape_size(&shape);
    if (c.members > total - c.first) cp_raise(L, "the families are larger than the network");
    for (size_t k = 0; k < row_size; k++) {
      lua_rawgeti(L, family, (lua_Integer)k + 1);
      c.solver = rows + c.first * row_size + k;
      add_input(p, c, &shape);
    }
    for (size_t k = branches ? 0 : 1; k < (branches ? 1U : 4U); k++) {
      c.solver = sources[k] + c.first;
      add_output(p, c, &shape, family, results, fields[k]);
    }
    lua_pop(L, 2);
  }
}

static cp_status load_case(const plan *p, size_t index, cp_network_state *s, cp_error *error) {
  for (const column *c = p->inputs; c < p->inputs + p->input_count; c++) {
    if (index > 0 && c->case_step == 0) continue;
    for (size_t i = 0; i < c->members; i++) {
      const double value = c->array ? c->array[index * c->case_step + i * c->member_step] : c->number;
      c->solver[i * c->row_size] = value;
      if (isfinite(value)) continue;
      s->at_branch = c->branches;
      s->culprit = c->first + i;
      return CP_FAIL(error, CP_BAD_INPUT, "was given a value that is not finite");
    }
  }
  return CP_OK;
}

static void store_case(const plan *p, size_t index) {
  for (const column *c = p->outputs; c < p->outputs + p->output_count; c++)
    for (size_t i = 0; i < c->members; i++) c->array[index + i * p->case_count] = c->solver[i];
}

/* Turn the arrays without axes among the tables of results into numbers. */
static void unwrap_results(lua_State *L, int results) {
  for (lua_pushnil(L); lua_next(L, results); lua_pop(L, 1)) {
    const int table = lua_gettop(L);
    for (lua_pushnil(L); lua_next(L, table);) {
      cp_unwrap_scalar(L, -1);
      lua_pushvalue(L, -2);
      lua_insert(L, -2);
      lua_rawset(L, table);
    }
  }
}

static void push_failure(lua_State *L, const cp_network_state *s, size_t index, cp_status status,
                         const cp_error *error) {
  lua_createtable(L, 0, 5);
  lua_pushstring(L, s->at_branch ? "branch" : "node");
  lua_setfield(L, -2, "noun");
  lua_pushinteger(L, (lua_Integer)s->culprit + 1);
  lua_setfield(L, -2, "index");
  lua_pushinteger(L, (lua_Integer)index + 1);
  lua_setfield(L, -2, "case");
  lua_pushstring(L, error->text);
  lua_setfield(L, -2, "text");
  lua_pushboolean(L, status == CP_NO_CONVERGENCE);
  lua_setfield(L, -2, "unfinished");
}

/* network:solve(cases, fluid, nodes, branches, tolerance, steps) -> results, steps taken, flow scale, failure?
 * The failure is the first case's that is beyond help, which ends the work, or else the first unfinished one's.
 */
static int l_solve(lua_State *L) {
  cp_network *network = *(cp_network **)luaL_checkudata(L, 1, CLASS);
  luaL_argcheck(L, network, 1, "has been freed");
  cp_network_state *s = cp_network_state_of(network);
  for (int k = 3; k <= 5; k++) luaL_checktype(L, k, LUA_TTABLE);
  const double tolerance = luaL_checknumber(L, 6);
  const size_t steps = cp_check_size(L, 7), families = lua_rawlen(L, 4) + lua_rawlen(L, 5);
  plan p = {.L = L, .cases = cp_check_shape(L, 2)};
  p.case_count = cp_shape_size(&p.cases);
  p.inputs = lua_newuserdatauv(L, (families * CP_BRANCH_VALUES + CP_FLUID_VALUES) * sizeof(column), 0);
  p.outputs = lua_newuserdatauv(L, 3 * families * sizeof(column), 0);
  lua_newtable(L);
  p.anchors = lua_gettop(L);
  lua_newtable(L);
  const int results = lua_gettop(L);
  for (int k = 0; k < CP_FLUID_VALUES; k++) {
    lua_rawgeti(L, 3, k + 1);
    add_input(&p, (column){.solver = &s->fluid[k], .members = 1}, &(cp_shape){0});
  }
  add_families(&p, s, false, 4, results);
  add_families(&p, s, true, 5, results);
  lua_pushinteger(L, 0);
  double *scale = cp_push_array(L, &p.cases)->data;
  lua_pushnil(L);
  size_t most = 0;
  for (size_t index = 0; index < p.case_count; index++) {
    cp_error error;
    cp_status status = load_case(&p, index, s, &error);
    if (status == CP_OK) status = cp_network_solve(network, tolerance, steps, &error);
    if (status != CP_OK && (status != CP_NO_CONVERGENCE || lua_isnil(L, -1))) {
      lua_pop(L, 1);
      push_failure(L, s, index, status, &error);
    }
    if (status != CP_OK && status != CP_NO_CONVERGENCE) return 4;
    store_case(&p, index);
    scale[index] = s->flow_scale;
    if (s->iterations > most) most = s->iterations;
  }
  unwrap_results(L, results);
  cp_unwrap_scalar(L, results + 2);
  lua_pushinteger(L, (lua_Integer)most);
  lua_replace(L, results + 1);
  return 4;
}

/* new(nodes, branches, families), each family being {shape =, code = its kind, from =, to = nodes from 1} */
static int l_new(lua_State *L) {
  static const luaL_Reg METHODS[] = {{"__gc", l_free}, {"solve", l_solve}, {NULL, NULL}};
  const size_t nodes = cp_check_size(L, 1), branches = cp_check_size(L, 2);
  luaL_checktype(L, 3, LUA_TTABLE);
  if (branches > CP_NETWORK_MAX) cp_check_status(L, CP_TOO_LARGE, NULL);
  cp_branch *branch = lua_newuserdatauv(L, branches * sizeof *branch, 0);
  size_t count = 0;
  for (size_t f = 1; f <= lua_rawlen(L, 3); f++) {
    lua_rawgeti(L, 3, (lua_Integer)f);
    lua_getfield(L, -1, "shape");
    const cp_shape shape = cp_check_shape(L, -1);
    lua_getfield(L, -2, "code");
    const cp_branch_kind kind = (cp_branch_kind)cp_check_size(L, -1);
    lua_getfield(L, -3, "from");
    const double *from = cp_check_broadcast(L, -1, &shape);
    lua_getfield(L, -4, "to");
    const double *to = cp_check_broadcast(L, -1, &shape);
    for (size_t i = 0, members = cp_shape_size(&shape); i < members && count < branches; i++)
      branch[count++] = (cp_branch){(size_t)from[i] - 1, (size_t)to[i] - 1, kind};
    lua_pop(L, 5);
  }
  cp_network **handle = cp_push_object(L, sizeof(cp_network *), CLASS, METHODS);
  cp_check_status(L, cp_network_new(nodes, count, branch, handle), NULL);
  return 1;
}

CP_MODULE(network) {
  static const luaL_Reg FUNCTIONS[] = {{"new", l_new}, {NULL, NULL}};
  luaL_newlib(L, FUNCTIONS);
  lua_pushinteger(L, CP_NETWORK_MAX);
  lua_setfield(L, -2, "limit");
  return 1;
}
