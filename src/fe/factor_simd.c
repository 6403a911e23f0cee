/* A = L D L' and both substitutions, for one sample per lane. The right-hand side rides along as a last row.
 * Columns are short, so the common lengths get straight-line code that keeps the column in registers. */
#include "fe/lanes.h"

#define SHORT 10

/* entry[0] is the pivot; `below` entries and the right-hand side follow. Returns the next column's updates. */
static inline __attribute__((always_inline)) const uint32_t *
eliminate_short(cp_vec *store, cp_vec *entry, const uint32_t *update, const size_t below) {
  const cp_vec inverse = 1 / entry[0];
  cp_vec value[SHORT + 1];
#pragma GCC unroll 16
  for (size_t i = 0; i <= below; i++) value[i] = entry[1 + i];
#pragma GCC unroll 16
  for (size_t i = 0; i < below; i++) {
    const cp_vec multiplier = entry[1 + i] = value[i] * inverse;
#pragma GCC unroll 16
    for (size_t j = i; j <= below; j++) store[*update++] -= multiplier * value[j];
  }
  entry[1 + below] = value[below] * inverse;
  return update;
}

static const uint32_t *eliminate_long(cp_vec *store, cp_vec *entry, const uint32_t *update, size_t below) {
  const cp_vec inverse = 1 / entry[0];
  for (size_t i = 1; i <= below; i++) {
    const cp_vec multiplier = entry[i] * inverse;
#pragma GCC unroll 2
    for (size_t j = i; j <= below + 1; j++) store[*update++] -= multiplier * entry[j];
    entry[i] = multiplier;
  }
  entry[1 + below] *= inverse;
  return update;
}

bool CP_SIMD_NAME(cp_fe_eliminate)(cp_fe_body *body) {
  cp_vec *store = (cp_vec *)body->store, *T = (cp_vec *)body->field, least = cp_splat(1);
  const uint32_t *start = body->start, *row = body->row, *update = body->updates;
  const size_t n = body->n;
  for (size_t j = 0; j < n; j++) {
    cp_vec *entry = store + start[j];
    const size_t below = start[j + 1] - start[j] - 2;
    least = cp_fe_smaller(least, entry[0]);
    switch (below) {
    case 2: update = eliminate_short(store, entry, update, 2); break;
    case 3: update = eliminate_short(store, entry, update, 3); break;
    case 4: update = eliminate_short(store, entry, update, 4); break;
    case 5: update = eliminate_short(store, entry, update, 5); break;
    case 6: update = eliminate_short(store, entry, update, 6); break;
    case 7: update = eliminate_short(store, entry, update, 7); break;
    case 8: update = eliminate_short(store, entry, update, 8); break;
    case 9: update = eliminate_short(store, entry, update, 9); break;
    case SHORT: update = eliminate_short(store, entry, update, SHORT); break;
    default: update = eliminate_long(store, entry, update, below);
    }
  }
  for (size_t j = n; j-- > 0;) {
    const size_t load = start[j + 1] - 1;
    cp_vec value = store[load];
    for (size_t slot = load - 1; slot > start[j]; slot--) value -= store[slot] * T[row[slot]]; /* newest last */
    T[row[load]] = value;
  }
  return cp_lanes_set(least > 0) == CP_FE_ALL_LANES;
}
