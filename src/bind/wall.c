/* cupola.core.wall: the two balances of wall/wall.h, on numbers or arrays. Bad input gives no results. */
#include "bind/bind.h"

#include "wall/wall.h"

static int solve(lua_State *L, size_t inputs, size_t results, cp_tile_kernel *kernel) {
  cp_wall_job job = {.gray = lua_toboolean(L, (int)inputs + 1)};
  lua_settop(L, (int)inputs);
  cp_push_mapped(L, 1, inputs, results, kernel, &job);
  if (job.status == CP_BAD_INPUT) return 0;
  if (job.status != CP_OK) cp_raise(L, "uq.wall.solve: Newton's iteration did not converge");
  return (int)results;
}

static int l_one_sided(lua_State *L) {
  return solve(L, CP_WALL_ONE_SIDED_INPUTS, 1, CP_SIMD_CALL(cp_wall_one_sided));
}

/* The inputs, then whether the gas is gray. */
static int l_two_sided(lua_State *L) {
  return solve(L, CP_WALL_TWO_SIDED_INPUTS, 3, CP_SIMD_CALL(cp_wall_two_sided));
}

CP_MODULE(wall) {
  static const luaL_Reg FUNCTIONS[] = {{"one_sided", l_one_sided}, {"two_sided", l_two_sided}, {NULL, NULL}};
  luaL_newlib(L, FUNCTIONS);
  return 1;
}
