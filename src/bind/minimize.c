/* cupola.core.minimize: constrained local minimisation of a Lua function. */
#include "bind/bind.h"

#include "optimize/minimize.h"

#include <math.h>

enum { PROBLEM = 1, FUNCTION = 2 }; /* places on the stack of l_minimize */

typedef struct {
  lua_State *L;
  const cp_problem *problem;
  const double *x;
  double *values, *gradients;
  bool raised; /* the error is on top of the stack */
} call;

/* Read the list on top of the stack, and pop it. */
static void pop_list(lua_State *L, size_t n, double *out) {
  if (!lua_istable(L, -1) || lua_rawlen(L, -1) != n) cp_raise(L, "minimize: expected a list of %zu numbers", n);
  for (size_t i = 0; i < n; i++) {
    lua_rawgeti(L, -1, (lua_Integer)i + 1);
    out[i] = lua_type(L, -1) == LUA_TNUMBER ? lua_tonumber(L, -1) : NAN;
    if (!isfinite(out[i])) cp_raise(L, "minimize: item %zu of a list is not a finite number", i + 1);
    lua_pop(L, 1);
  }
  lua_pop(L, 1);
}

static void push_list(lua_State *L, size_t n, const double *x) {
  lua_createtable(L, (int)n, 0);
  for (size_t i = 0; i < n; i++) {
    lua_pushnumber(L, x[i]);
    lua_rawseti(L, -2, (lua_Integer)i + 1);
  }
}

/* (call, function) -> whether to go on. Runs protected, since NLopt's memory is held meanwhile. */
static int l_evaluate(lua_State *L) {
  const call *c = lua_touserdata(L, 1);
  const size_t n = c->problem->variables, rows = 1 + c->problem->inequalities + c->problem->equalities;
  push_list(L, n, c->x);
  lua_pushboolean(L, c->gradients != NULL);
  lua_call(L, 2, 2);
  if (lua_isnil(L, -2)) return 0;
  if (c->gradients) luaL_checktype(L, -1, LUA_TTABLE);
  for (size_t i = 0; c->gradients && i < rows; i++) {
    lua_rawgeti(L, -1, (lua_Integer)i + 1);
    pop_list(L, n, c->gradients + i * n);
  }
  lua_pop(L, 1);
  pop_list(L, rows, c->values);
  lua_pushboolean(L, true);
  return 1;
}

static bool evaluate(void *context, const double *x, double *values, double *gradients) {
  call *c = context;
  c->x = x, c->values = values, c->gradients = gradients;
  lua_pushcfunction(c->L, l_evaluate);
  lua_pushlightuserdata(c->L, c);
  lua_pushvalue(c->L, FUNCTION);
  c->raised = lua_pcall(c->L, 2, 1, 0) != LUA_OK;
  if (c->raised) return false;
  const bool go_on = lua_toboolean(c->L, -1);
  lua_pop(c->L, 1);
  return go_on;
}

static double number_field(lua_State *L, const char *name, double otherwise) {
  const double value = lua_getfield(L, PROBLEM, name) == LUA_TNIL ? otherwise : luaL_checknumber(L, -1);
  lua_pop(L, 1);
  if (!(value >= 0 && value <= 1e9)) cp_raise(L, "minimize: '%s' must be from 0 to 1e9", name);
  return value;
}

/* The list in a field, as values that stay on the stack. */
static double *push_list_field(lua_State *L, const char *name, size_t n) {
  double *values = lua_newuserdatauv(L, n * sizeof(double), 0);
  lua_getfield(L, PROBLEM, name);
  pop_list(L, n, values);
  return values;
}

/* minimize({start, lower, upper, inequalities?, equalities?, gradients?, step?, x_tolerance?, f_tolerance?,
 * slack?, evaluations?}, f) -> x, outcome. f(x, wants_gradients) returns values and gradients, or nil to stop.
 */
static int l_minimize(lua_State *L) {
  luaL_checktype(L, PROBLEM, LUA_TTABLE);
  luaL_checktype(L, FUNCTION, LUA_TFUNCTION);
  lua_getfield(L, PROBLEM, "start");
  const size_t n = lua_rawlen(L, -1);
  lua_getfield(L, PROBLEM, "gradients");
  cp_problem problem = {.variables = n, .gradients = lua_toboolean(L, -1), .evaluate = evaluate};
  problem.inequalities = (size_t)number_field(L, "inequalities", 0);
  problem.equalities = (size_t)number_field(L, "equalities", 0);
  problem.step = number_field(L, "step", 0.2);
  problem.x_tolerance = number_field(L, "x_tolerance", 0);
  problem.f_tolerance = number_field(L, "f_tolerance", 0);
  problem.slack = number_field(L, "slack", 0);
  problem.evaluations = (int)number_field(L, "evaluations", 1000);
  problem.lower = push_list_field(L, "lower", n);
  problem.upper = push_list_field(L, "upper", n);
  double *x = push_list_field(L, "start", n);

  call c = {.L = L, .problem = &problem};
  problem.context = &c;
  cp_outcome outcome = CP_STALLED;
  cp_error error;
  const cp_status status = cp_minimize(&problem, x, &outcome, &error);
  if (c.raised) return lua_error(L);
  cp_check_status(L, status, &error);
  static const char *const OUTCOMES[] = {"converged", "stopped", "exhausted", "stalled"};
  push_list(L, n, x);
  lua_pushstring(L, OUTCOMES[outcome]);
  return 2;
}

CP_MODULE(minimize) {
  lua_pushcfunction(L, l_minimize);
  return 1;
}
