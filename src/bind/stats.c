/* cupola.core.stats */
#include "bind/bind.h"

#include "array/along.h"
#include "stats/stats.h"

#include <math.h>

#define SKETCH_CLASS "cupola.sketch"

/* power_sums(x, centre, first, groups): x is (sample, pooled axes, centre's axes); gives (group, centre's axes,
 * power). */
static int l_power_sums(lua_State *L) {
  const cp_array *x = cp_check_array(L, 1), *field = cp_test_array(L, 2) ? cp_check_array(L, 2) : NULL;
  const double number = field ? 0 : luaL_checknumber(L, 2);
  const size_t first = cp_check_size(L, 3), groups = cp_check_size(L, 4);
  const size_t n = x->shape.length[0], points = field ? field->size : 1;
  cp_shape shape = {1, {cp_axis_named(L, "#group")}, {groups}};
  bool fits = first > 0 && groups > 0 && n * points > 0 && x->size % (n * points) == 0;
  for (size_t k = 0; field && k < field->shape.rank; k++)
    fits = fits && cp_shape_add(&shape, field->shape.axis[k], field->shape.length[k]);
  if (!fits || !cp_shape_add(&shape, cp_axis_named(L, "#power"), CP_POWERS))
    cp_raise(L, "an output is empty or has too many axes for statistics");
  cp_stats_power_sums(x->data, n, x->size / (n * points), points, field ? field->data : &number, first - 1,
                      groups, cp_push_array(L, &shape)->data);
  return 1;
}

/* ranks(x): over all the elements. */
static int l_ranks(lua_State *L) {
  const cp_array *x = cp_check_array(L, 1);
  double *order = cp_push_array(L, &x->shape)->data;
  cp_check_status(L, cp_along_sort(x->data, (cp_span){1, x->size, 1}, true, order), NULL);
  cp_stats_ranks(x->data, order, x->size, cp_push_array(L, &x->shape)->data);
  return 1;
}

/* kde(sorted, bandwidth, at) */
static int l_kde(lua_State *L) {
  const cp_array *sorted = cp_check_array(L, 1), *at = cp_check_array(L, 3);
  const double bandwidth = luaL_checknumber(L, 2);
  cp_stats_kde(sorted->data, sorted->size, bandwidth, at->data, at->size, cp_push_array(L, &at->shape)->data);
  return 1;
}

/* which(mask, axis): the positions, in memory order, of the elements that are neither 0 nor NaN. */
static int l_which(lua_State *L) {
  const cp_array *mask = cp_check_array(L, 1);
  size_t count = 0;
  for (size_t i = 0; i < mask->size; i++) count += fabs(mask->data[i]) > 0;
  double *positions = cp_push_vector(L, luaL_checkstring(L, 2), count);
  for (size_t i = 0; i < mask->size; i++)
    if (fabs(mask->data[i]) > 0) *positions++ = (double)(i + 1);
  return 1;
}

static int l_sketch_free(lua_State *L) {
  cp_sketch **sketch = luaL_checkudata(L, 1, SKETCH_CLASS);
  cp_sketch_free(*sketch);
  *sketch = NULL;
  return 0;
}

static int l_sketch_add(lua_State *L) {
  cp_sketch **sketch = luaL_checkudata(L, 1, SKETCH_CLASS);
  const cp_array *x = cp_check_array(L, 2);
  cp_check_status(L, cp_sketch_add(*sketch, x->data, x->size), NULL);
  return 0;
}

/* sketch:bins() -> count, low, high, along "index" */
static int l_sketch_bins(lua_State *L) {
  const cp_sketch *sketch = *(cp_sketch **)luaL_checkudata(L, 1, SKETCH_CLASS);
  size_t n = 0, cursor = 0;
  while (cp_sketch_next(sketch, &cursor)) n++;
  double *count = cp_push_vector(L, "index", n);
  double *low = cp_push_vector(L, "index", n);
  double *high = cp_push_vector(L, "index", n);
  cursor = 0;
  for (size_t i = 0; i < n; i++) {
    const cp_bin *bin = cp_sketch_next(sketch, &cursor);
    count[i] = bin->count, low[i] = bin->low, high[i] = bin->high;
  }
  return 3;
}

/* sketch(centre, scale) */
static int l_sketch(lua_State *L) {
  static const luaL_Reg METHODS[] = {
      {"add", l_sketch_add}, {"bins", l_sketch_bins}, {"__gc", l_sketch_free}, {NULL, NULL}};
  const double centre = luaL_checknumber(L, 1), scale = luaL_checknumber(L, 2);
  cp_sketch **sketch = cp_push_object(L, sizeof(cp_sketch *), SKETCH_CLASS, METHODS);
  if (!(*sketch = cp_sketch_new(centre, scale))) cp_raise(L, "not enough memory");
  return 1;
}

CP_MODULE(stats) {
  static const luaL_Reg FUNCTIONS[] = {{"power_sums", l_power_sums}, {"ranks", l_ranks},   {"kde", l_kde},
                                       {"which", l_which},           {"sketch", l_sketch}, {NULL, NULL}};
  luaL_newlib(L, FUNCTIONS);
  return 1;
}
