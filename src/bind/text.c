/* cupola.core.text: encodings through iconv, and numbers. */
#include "bind/bind.h"
#include "text/number.h"

#include <errno.h>
#include <iconv.h>
#include <stdint.h>
#include <string.h>

typedef struct {
  iconv_t handle;
  bool open;
} converter;

static int close_converter(lua_State *L) {
  converter *c = lua_touserdata(L, 1);
  if (c->open) iconv_close(c->handle);
  c->open = false;
  return 0;
}

/* convert(bytes, from, to) -> the text as far as it is valid, whether that is all | nothing, for an unknown
 * name */
static int l_convert(lua_State *L) {
  static const luaL_Reg METHODS[] = {{"__gc", close_converter}, {"__close", close_converter}, {NULL, NULL}};
  size_t left = 0;
  union { /* iconv takes its input as writable, and does not write to it */
    const char *given;
    char *taken;
  } in = {luaL_checklstring(L, 1, &left)};
  const char *from = luaL_checkstring(L, 2), *to = luaL_checkstring(L, 3);
  converter *c = cp_push_object(L, sizeof *c, "cupola.converter", METHODS);
  lua_toclose(L, -1);
  c->handle = iconv_open(to, from);
  c->open = (intptr_t)c->handle != -1;
  if (!c->open) return 0;
  luaL_Buffer buffer;
  luaL_buffinit(L, &buffer);
  for (bool more = true; more;) {
    const size_t size = left + 64;
    size_t room = size;
    char *out = luaL_prepbuffsize(&buffer, size);
    more = iconv(c->handle, &in.taken, &left, &out, &room) == (size_t)-1 && errno == E2BIG;
    luaL_addsize(&buffer, size - room);
  }
  luaL_pushresult(&buffer);
  lua_pushboolean(L, left == 0);
  return 2;
}

static bool is_blank(char c) { return c == ' ' || (c >= '\t' && c <= '\r'); }

/* number(word, decimal = ".") -> number | nil */
static int l_number(lua_State *L) {
  size_t length = 0;
  const char *word = luaL_checklstring(L, 1, &length);
  const char decimal = *luaL_optstring(L, 2, ".");
  for (; length > 0 && is_blank(*word); length--) word++;
  while (length > 0 && is_blank(word[length - 1])) length--;
  double value = 0;
  if (cp_number_read(word, length, decimal, &value))
    lua_pushnumber(L, value);
  else
    lua_pushnil(L);
  return 1;
}

/* line_feeds(text) -> the text with CR LF, CR CR LF and CR turned into LF */
static int l_line_feeds(lua_State *L) {
  size_t length = 0, count = 0;
  const char *text = luaL_checklstring(L, 1, &length);
  lua_settop(L, 1);
  if (!memchr(text, '\r', length)) return 1;
  luaL_Buffer buffer;
  char *out = luaL_buffinitsize(L, &buffer, length);
  for (size_t i = 0; i < length; i++) { /* Lua ends every string with a zero, so looking ahead is safe */
    if (text[i] != '\r')
      out[count++] = text[i];
    else if (text[i + 1] != '\n' && !(text[i + 1] == '\r' && text[i + 2] == '\n'))
      out[count++] = '\n';
  }
  luaL_pushresultsize(&buffer, count);
  return 1;
}

CP_MODULE(text) {
  static const luaL_Reg FUNCTIONS[] = {
      {"convert", l_convert}, {"number", l_number}, {"line_feeds", l_line_feeds}, {NULL, NULL}};
  luaL_newlib(L, FUNCTIONS);
  return 1;
}
