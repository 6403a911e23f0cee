/* cupola.core.fuzz: libFuzzer calls a Lua function. Most readers are Lua, so its lines count as coverage too.
 */
#include "bind/bind.h"

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

int LLVMFuzzerRunDriver(int *argc, char ***argv, int (*test)(const uint8_t *data, size_t size));

enum { COUNTERS = 1 << 15, MOST_ARGUMENTS = 64 };
__attribute__((used, section("__libfuzzer_extra_counters"))) static uint8_t counters[COUNTERS];

static lua_State *state; /* libFuzzer's callback takes no context */
static size_t last_place;

/* Count the step from one line to the next. */
static void count_line(lua_State *L, lua_Debug *frame) {
  lua_getinfo(L, "S", frame);
  const size_t place =
      ((frame->srclen * 1009 + (size_t)frame->lastlinedefined) * 1013 + (size_t)frame->currentline);
  uint8_t *counter = &counters[(place * 31 + last_place) % (COUNTERS - 19)];
  if (*counter < UINT8_MAX) ++*counter;
  last_place = place;
}

static int test_one(const uint8_t *data, size_t size) {
  last_place = 0;
  lua_pushvalue(state, 2);
  lua_pushlstring(state, (const char *)data, size);
  if (lua_pcall(state, 1, 0, 0) == LUA_OK) return 0;
  fprintf(stderr, "%s\n", lua_tostring(state, -1));
  abort();
}

/* run(libFuzzer's command line, function(bytes)). An error in the function is a finding. Does not return. */
static int l_run(lua_State *L) {
  static char *words[MOST_ARGUMENTS + 1];
  luaL_checktype(L, 1, LUA_TTABLE);
  luaL_checktype(L, 2, LUA_TFUNCTION);
  luaL_argcheck(L, lua_rawlen(L, 1) <= MOST_ARGUMENTS, 1, "too many arguments");
  int count = (int)lua_rawlen(L, 1);
  luaL_checkstack(L, count + LUA_MINSTACK, NULL);
  for (int k = 0; k < count; k++) {
    lua_rawgeti(L, 1, k + 1);
    words[k] = (char *)luaL_checkstring(L, -1);
  }
  char **arguments = words;
  state = L;
  lua_sethook(L, count_line, LUA_MASKLINE, 0);
  exit(LLVMFuzzerRunDriver(&count, &arguments, test_one));
}

CP_MODULE(fuzz) {
  static const luaL_Reg FUNCTIONS[] = {{"run", l_run}, {NULL, NULL}};
  luaL_newlib(L, FUNCTIONS);
  return 1;
}
