/* Errors that point at the user's line, and userdata classes. */
#include "bind/bind.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static bool is_ours(const char *source, const char *root) {
  const size_t n = strlen(root);
  if (source[0] != '@' || strncmp(source + 1, root, n) != 0) return false;
  return strncmp(source + 1 + n, "/lua/", 5) == 0 || strncmp(source + 1 + n, "/models/", 8) == 0;
}

void cp_push_where(lua_State *L) {
  lua_getfield(L, LUA_REGISTRYINDEX, "cupola.root");
  const char *root = lua_tostring(L, -1);
  lua_pop(L, 1);
  lua_Debug frame;
  for (int level = 0; level < 200 && lua_getstack(L, level, &frame); level++) {
    lua_getinfo(L, "Sl", &frame);
    if (frame.currentline <= 0 || is_ours(frame.source, root)) continue;
    lua_pushfstring(L, "%s:%d: ", frame.source[0] == '@' ? frame.source + 1 : frame.short_src,
                    frame.currentline);
    return;
  }
  lua_pushliteral(L, "");
}

void cp_raise(lua_State *L, const char *format, ...) {
  char text[1024];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(text, sizeof text, format, arguments);
  va_end(arguments);
  luaL_checkstack(L, 3, text);
  cp_push_where(L);
  lua_pushstring(L, text);
  lua_concat(L, 2);
  lua_error(L);
  __builtin_unreachable();
}

void cp_check_status(lua_State *L, cp_status status, const cp_error *error) {
  if (status != CP_OK)
    cp_raise(L, "%s", error && status != CP_NO_MEMORY ? error->text : cp_status_text(status));
}

void *cp_push_object(lua_State *L, size_t size, const char *class_name, const luaL_Reg *methods) {
  void *object = memset(lua_newuserdatauv(L, size, 1), 0, size);
  if (luaL_newmetatable(L, class_name)) {
    lua_pushvalue(L, -1);
    lua_setfield(L, -2, "__index");
    luaL_setfuncs(L, methods, 0);
  }
  lua_setmetatable(L, -2);
  return object;
}

bool cp_unwrap_estimate(lua_State *L, int index) {
  if (!lua_istable(L, index)) return false;
  index = lua_absindex(L, index);
  if (!luaL_callmeta(L, index, "__value")) return false;
  lua_replace(L, index);
  return true;
}

size_t cp_check_size(lua_State *L, int index) {
  int whole = 0;
  const lua_Integer n = lua_type(L, index) == LUA_TNUMBER ? lua_tointegerx(L, index, &whole) : 0;
  if (!whole || n < 0)
    cp_raise(L, "expected a whole number, 0 or more, got %s", luaL_tolstring(L, index, NULL));
  return (size_t)n;
}
