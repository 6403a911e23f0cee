/* cupola.core.chem: states, equilibria, reactors and rates, for each case in some broadcast arrays. */
#include "bind/mechanism.h"
#include "chem/equilibrium.h"

#include <math.h>
#include <string.h>

/* The arguments that both functions start with. `amounts` holds mol/kg by species number, and may have gaps. */
enum { GAS = 1, SHAPE, AMOUNTS, TEMPERATURE, PRESSURE, MORE };

typedef struct {
  cp_mechanism *mechanism;
  const cp_gas *gas;
  cp_shape shape;
  size_t count;
  const double **amounts, *T, *P;
  double *z, *scratch; /* one and three times the species */
} cases;

static cases check_cases(lua_State *L) {
  cases c = {.mechanism = luaL_checkudata(L, GAS, CP_MECHANISM_CLASS), .shape = cp_check_shape(L, SHAPE)};
  c.gas = &c.mechanism->gas;
  c.count = cp_shape_size(&c.shape);
  c.T = cp_check_broadcast(L, TEMPERATURE, &c.shape);
  c.P = cp_check_broadcast(L, PRESSURE, &c.shape);
  const size_t n = c.gas->species_count;
  luaL_checktype(L, AMOUNTS, LUA_TTABLE);
  c.amounts = (const double **)lua_newuserdatauv(L, n * sizeof *c.amounts, 0);
  c.z = lua_newuserdatauv(L, 4 * n * sizeof *c.z, 0);
  c.scratch = c.z + n;
  for (size_t k = 0; k < n; k++) {
    c.amounts[k] =
        lua_rawgeti(L, AMOUNTS, (lua_Integer)k + 1) == LUA_TNIL ? NULL : cp_check_broadcast(L, -1, &c.shape);
    lua_rawseti(L, AMOUNTS, (lua_Integer)k + 1);
  }
  return c;
}

static void load_case(const cases *c, size_t i) {
  for (size_t k = 0; k < c->gas->species_count; k++) c->z[k] = c->amounts[k] ? c->amounts[k][i] : 0;
}

/* Push a list of arrays to fill. Their addresses live in a userdata, which is pushed first. */
static double **push_results(lua_State *L, const cases *c, size_t count) {
  double **results = (double **)lua_newuserdatauv(L, count * sizeof *results, 0);
  lua_createtable(L, (int)count, 0);
  for (size_t k = 0; k < count; k++) {
    results[k] = cp_push_array(L, &c->shape)->data;
    lua_rawseti(L, -2, (lua_Integer)k + 1);
  }
  return results;
}

static int finish(lua_State *L, const cases *c) {
  for (lua_Integer k = (lua_Integer)lua_rawlen(L, -1); c->shape.rank == 0 && k >= 1; k--) {
    lua_rawgeti(L, -1, k);
    cp_unwrap_scalar(L, -1);
    lua_rawseti(L, -2, k);
  }
  return 1;
}

typedef enum { STATE, ISOTHERMAL, ADIABATIC, REACTOR, BLOW_OUT } task;

static cp_status run_case(const cases *c, task what, const cp_inflow *in, double size, cp_outflow *out) {
  if (what == REACTOR) return cp_reactor_solve(c->mechanism->reactor, in, size, out);
  if (what == BLOW_OUT) return cp_reactor_blow_out(c->mechanism->reactor, in, out);
  memcpy(out->z, in->z, c->gas->species_count * sizeof(double));
  out->T = in->T;
  return what == STATE ? CP_OK
                       : cp_gas_equilibrate(c->gas, out->z, &out->T, in->P, what == ADIABATIC, c->scratch);
}

/* solve(gas, shape, amounts, T, P, task, added enthalpy, size, by_volume) -> a list of each species' mole
 * fraction and then the fields below | nil, the number of the case that failed */
static int l_solve(lua_State *L) {
  static const char *const TASKS[] = {"state", "isothermal", "adiabatic", "reactor", "blow-out", NULL};
  enum { FIELDS = 11 };
  const task what = (task)luaL_checkoption(L, MORE, NULL, TASKS);
  const bool by_volume = lua_toboolean(L, MORE + 3);
  lua_settop(L, MORE + 2);
  const cases c = check_cases(L);
  const double *added = cp_check_broadcast(L, MORE + 1, &c.shape),
               *size = cp_check_broadcast(L, MORE + 2, &c.shape);
  const size_t n = c.gas->species_count;
  if (what >= REACTOR && !c.mechanism->reactor) c.mechanism->reactor = cp_reactor_new(c.gas);
  if (what >= REACTOR && !c.mechanism->reactor) cp_check_status(L, CP_NO_MEMORY, NULL);
  double **results = push_results(L, &c, n + FIELDS);
  for (size_t i = 0; i < c.count; i++) {
    load_case(&c, i);
    cp_inflow in = {c.z, c.T[i], c.P[i], by_volume};
    if (added[i] != 0)
      in.T = cp_gas_temperature(c.gas, c.z, cp_gas_enthalpy(c.gas, c.z, in.T) + added[i], in.T);
    cp_outflow out = {.z = c.scratch + 2 * n};
    if (isnan(in.T) || run_case(&c, what, &in, size[i], &out) != CP_OK) {
      lua_pushnil(L);
      lua_pushinteger(L, (lua_Integer)i + 1);
      return 2;
    }
    const double moles = cp_gas_moles(c.gas, out.z);
    size_t stretched = cp_gas_out_of_range(c.gas, in.z, in.T);
    if (stretched == n) stretched = cp_gas_out_of_range(c.gas, out.z, out.T);
    const double fields[FIELDS] = {out.T,
                                   1 / moles,
                                   cp_gas_density(c.gas, out.z, out.T, in.P),
                                   cp_gas_enthalpy(c.gas, out.z, out.T),
                                   cp_gas_entropy(c.gas, out.z, out.T, in.P),
                                   cp_gas_cp(c.gas, out.z, out.T),
                                   stretched < n ? (double)stretched + 1 : 0,
                                   out.size,
                                   out.burning,
                                   out.limit,
                                   out.abrupt};
    for (size_t k = 0; k < n + FIELDS; k++) results[k][i] = k < n ? out.z[k] / moles : fields[k - n];
  }
  return finish(L, &c);
}

/* rates(gas, shape, amounts, T, P) -> forward and reverse rates along "reaction", a list of production rates */
static int l_rates(lua_State *L) {
  lua_settop(L, PRESSURE);
  const cases c = check_cases(L);
  const size_t n = c.gas->species_count, m = c.gas->reaction_count;
  cp_shape shape = c.shape;
  if (!cp_shape_add(&shape, cp_axis_named(L, "reaction"), m) || shape.rank == c.shape.rank)
    cp_raise(L, "rates: the state has too many axes, or one called 'reaction'");
  double *each = lua_newuserdatauv(L, 2 * m * sizeof *each, 0);
  double *forward = cp_push_array(L, &shape)->data, *reverse = cp_push_array(L, &shape)->data;
  double **results = push_results(L, &c, n);
  const cp_rates rates = {
      .production = c.scratch + n, .forward = each, .reverse = each + m, .scratch = c.scratch};
  for (size_t i = 0; i < c.count; i++) {
    load_case(&c, i);
    const double density = cp_gas_density(c.gas, c.z, c.T[i], c.P[i]);
    for (size_t k = 0; k < n; k++) c.z[k] *= density;
    cp_gas_rates(c.gas, c.z, c.T[i], c.P[i], &rates);
    for (size_t k = 0; k < n; k++) results[k][i] = rates.production[k];
    for (size_t j = 0; j < m; j++) {
      forward[i + j * c.count] = each[j];
      reverse[i + j * c.count] = each[m + j];
    }
  }
  lua_remove(L, -2);
  return 2 + finish(L, &c);
}

CP_MODULE(chem) {
  static const luaL_Reg FUNCTIONS[] = {{"solve", l_solve}, {"rates", l_rates}, {NULL, NULL}};
  luaL_newlib(L, FUNCTIONS);
  return 1;
}
