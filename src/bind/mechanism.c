/* cupola.core.mechanism: the tables of cupola.chem.mechanism as C structures, in memory that Lua owns. */
#include "bind/mechanism.h"

#include <string.h>

enum { KEPT = 5 }; /* the stack index of the list that keeps the memory alive */

static void *keep(lua_State *L, size_t count, size_t size) {
  void *memory = memset(lua_newuserdatauv(L, count * size, 0), 0, count * size);
  lua_rawseti(L, KEPT, (lua_Integer)lua_rawlen(L, KEPT) + 1);
  return memory;
}

static double number_at(lua_State *L, int list, size_t i) {
  lua_rawgeti(L, list, (lua_Integer)i + 1);
  const double value = luaL_checknumber(L, -1);
  lua_pop(L, 1);
  return value;
}

/* Each of these reads a field of the table on top of the stack. */

static double number_field(lua_State *L, const char *key) {
  lua_getfield(L, -1, key);
  const double value = lua_isboolean(L, -1) ? lua_toboolean(L, -1) : luaL_optnumber(L, -1, 0);
  lua_pop(L, 1);
  return value;
}

static const double *list_field(lua_State *L, const char *key, size_t *count) {
  *count = lua_getfield(L, -1, key) == LUA_TTABLE ? lua_rawlen(L, -1) : 0;
  double *values = *count > 0 ? keep(L, *count, sizeof *values) : NULL;
  for (size_t i = 0; i < *count; i++) values[i] = number_at(L, -1, i);
  lua_pop(L, 1);
  return values;
}

static bool fixed_field(lua_State *L, const char *key, double *values, size_t count) {
  const bool present = lua_getfield(L, -1, key) == LUA_TTABLE;
  for (size_t i = 0; present && i < count; i++) values[i] = number_at(L, -1, i);
  lua_pop(L, 1);
  return present;
}

static bool arrhenius_field(lua_State *L, const char *key, cp_arrhenius *rate) {
  double values[3] = {0};
  const bool present = fixed_field(L, key, values, 3);
  *rate = (cp_arrhenius){values[0], values[1], values[2]};
  return present;
}

/* A list of species numbers and values, in turn. */
static cp_terms terms_field(lua_State *L, const char *key, const cp_gas *gas) {
  const size_t count = lua_getfield(L, -1, key) == LUA_TTABLE ? lua_rawlen(L, -1) / 2 : 0;
  cp_term *terms = count > 0 ? keep(L, count, sizeof *terms) : NULL;
  for (size_t i = 0; i < count; i++) {
    const double species = number_at(L, -1, 2 * i);
    luaL_argcheck(L, species >= 1 && species <= (double)gas->species_count, 3, "no such species");
    terms[i] = (cp_term){(size_t)species - 1, number_at(L, -1, 2 * i + 1)};
  }
  lua_pop(L, 1);
  return (cp_terms){terms, count};
}

static void read_reaction(lua_State *L, const cp_gas *gas, cp_reaction *r) {
  static const char *const KINDS[] = {"elementary", "third body",     "fall-off",
                                      "activated",  "pressure table", NULL};
  lua_getfield(L, -1, "kind");
  r->kind = (cp_rate_kind)luaL_checkoption(L, lua_gettop(L), NULL, KINDS);
  lua_pop(L, 1);
  arrhenius_field(L, "rate", &r->rate);
  arrhenius_field(L, "low", &r->low);
  r->has_reverse = arrhenius_field(L, "reverse", &r->reverse);
  r->reversible = number_field(L, "reversible") != 0;
  r->change = terms_field(L, "change", gas);
  r->forward = terms_field(L, "forward", gas);
  r->backward = terms_field(L, "backward", gas);
  r->efficiency = number_field(L, "efficiency");
  r->enhancement = terms_field(L, "enhancement", gas);
  size_t sri_count = 0;
  r->troe = list_field(L, "troe", &r->troe_count);
  r->sri = list_field(L, "sri", &sri_count);
  r->levels = list_field(L, "levels", &r->level_count);
  r->level_count /= 4;
  luaL_argcheck(L,
                (!r->troe || r->troe_count >= 3) && (!r->sri || sri_count == 5) &&
                    (r->kind != CP_PRESSURE_TABLE || r->level_count > 0),
                3, "too few parameters");
}

static int l_free(lua_State *L) {
  cp_mechanism *m = luaL_checkudata(L, 1, CP_MECHANISM_CLASS);
  cp_reactor_free(m->reactor);
  m->reactor = NULL;
  return 0;
}

/* new(element count, species, reactions) -> gas */
static int l_new(lua_State *L) {
  static const luaL_Reg METHODS[] = {{"__gc", l_free}, {NULL, NULL}};
  luaL_checktype(L, 2, LUA_TTABLE);
  luaL_checktype(L, 3, LUA_TTABLE);
  lua_settop(L, 3);
  cp_gas *gas = &((cp_mechanism *)cp_push_object(L, sizeof(cp_mechanism), CP_MECHANISM_CLASS, METHODS))->gas;
  lua_newtable(L);
  *gas = (cp_gas){
      .elements = cp_check_size(L, 1), .species_count = lua_rawlen(L, 2), .reaction_count = lua_rawlen(L, 3)};
  cp_species *species = keep(L, gas->species_count, sizeof *species);
  double *atoms = keep(L, gas->species_count * gas->elements, sizeof *atoms);
  cp_reaction *reactions = keep(L, gas->reaction_count, sizeof *reactions);
  for (size_t k = 0; k < gas->species_count; k++, lua_pop(L, 1)) {
    lua_rawgeti(L, 2, (lua_Integer)k + 1);
    species[k].mass = number_field(L, "mass");
    species[k].T_min = number_field(L, "T_min");
    species[k].T_mid = number_field(L, "T_mid");
    species[k].T_max = number_field(L, "T_max");
    fixed_field(L, "cool", species[k].cool, 7);
    fixed_field(L, "hot", species[k].hot, 7);
    fixed_field(L, "formula", atoms + k * gas->elements, gas->elements);
  }
  for (size_t j = 0; j < gas->reaction_count; j++, lua_pop(L, 1)) {
    lua_rawgeti(L, 3, (lua_Integer)j + 1);
    read_reaction(L, gas, &reactions[j]);
  }
  gas->species = species;
  gas->atoms = atoms;
  gas->reactions = reactions;
  lua_setiuservalue(L, -2, 1);
  return 1;
}

CP_MODULE(mechanism) {
  static const luaL_Reg FUNCTIONS[] = {{"new", l_new}, {NULL, NULL}};
  luaL_newlib(L, FUNCTIONS);
  return 1;
}
