/* cupola.core.wall: the two balances of wall/wall.h, on numbers or arrays. */
#include "bind/bind.h"

#include "wall/wall.h"

/* one_sided(a, b, c) */
static int l_one_sided(lua_State *L) {
  cp_push_custom(L, 1, 3, CP_SIMD_CALL(cp_wall_one_sided), NULL);
  return 1;
}

/* The inputs, then whether the gas is gray. */
static int l_two_sided(lua_State *L) {
  cp_wall_job job = {.gray = lua_toboolean(L, CP_WALL_TWO_SIDED_INPUTS + 1)};
  lua_settop(L, CP_WALL_TWO_SIDED_INPUTS);
  cp_push_mapped(L, 1, CP_WALL_TWO_SIDED_INPUTS, 3, CP_SIMD_CALL(cp_wall_two_sided), &job);
  if (job.status != CP_OK) cp_raise(L, "uq.wall.solve: Newton's iteration did not converge");
  return 3;
}

CP_MODULE(wall) {
  static const luaL_Reg FUNCTIONS[] = {{"one_sided", l_one_sided}, {"two_sided", l_two_sided}, {NULL, NULL}};
  luaL_newlib(L, FUNCTIONS);
  return 1;
}
