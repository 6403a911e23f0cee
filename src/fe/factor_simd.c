/* Symmetric elimination and back-substitution, for one sample per lane. The right-hand side rides along as a
 * last row. Stores are what takes the time, so a column stays unscaled beside the inverse of its pivot, and
 * columns with the same rows update the rest together. Short columns get straight-line code. */
#include "fe/lanes.h"

#define SHORT 7

/* Eliminate within a panel whose first column, at `entry`, has `below` entries between its pivot and right-hand
 * side. rest[c] is where column c goes on below the panel. */
INLINE void factorise_panel(cp_vec *entry, size_t below, const size_t width, const cp_vec **rest,
                            cp_vec *inverse, cp_vec *least) {
  cp_vec *column[CP_FE_WIDEST];
  UNROLLED (c, 0, width) {
    column[c] = entry;
    cp_vec multiplier[CP_FE_WIDEST];
    UNROLLED (b, 0, c) multiplier[b] = column[b][c - b] * inverse[b];
    for (size_t i = 0; c > 0 && i < below + 2 - c; i++) {
      cp_vec value = entry[i];
      UNROLLED (b, 0, c) value -= multiplier[b] * column[b][c - b + i];
      entry[i] = value;
    }
    *least = cp_fe_smaller(*least, entry[0]);
    inverse[c] = entry[0] = 1 / entry[0];
    rest[c] = entry + width - c;
    entry += below + 2 - c;
  }
}

/* Each returns the next panel's updates. */
INLINE const uint32_t *eliminate_panel(cp_vec *store, cp_vec *entry, const uint32_t *update, size_t below,
                                       const size_t width, cp_vec *least) {
  const cp_vec *rest[CP_FE_WIDEST];
  cp_vec inverse[CP_FE_WIDEST], multiplier[CP_FE_WIDEST];
  factorise_panel(entry, below, width, rest, inverse, least);
  const size_t rows = below + 1 - width;
  for (size_t i = 0; i < rows; i++) {
    UNROLLED (c, 0, width) multiplier[c] = rest[c][i] * inverse[c];
    for (size_t j = i; j <= rows; j++, update++) {
      cp_vec value = AT(store, *update);
      UNROLLED (c, 0, width) value -= multiplier[c] * rest[c][j];
      AT(store, *update) = value;
    }
  }
  return update;
}

INLINE const uint32_t *eliminate_short(cp_vec *store, cp_vec *entry, const uint32_t *update, const size_t below,
                                       cp_vec *least) {
  *least = cp_fe_smaller(*least, entry[0]);
  const cp_vec inverse = entry[0] = 1 / entry[0];
  cp_vec value[SHORT + 1];
  UNROLLED (i, 0, below + 1) value[i] = entry[1 + i];
  UNROLLED (i, 0, below) {
    const cp_vec multiplier = value[i] * inverse;
    UNROLLED (j, i, below + 1) AT(store, *update++) -= multiplier * value[j];
  }
  return update;
}

INLINE const uint32_t *eliminate_column(cp_vec *store, cp_vec *entry, const uint32_t *update, size_t below,
                                        cp_vec *least) {
  switch (below) {
  case 2: return eliminate_short(store, entry, update, 2, least);
  case 3: return eliminate_short(store, entry, update, 3, least);
  case 4: return eliminate_short(store, entry, update, 4, least);
  case 5: return eliminate_short(store, entry, update, 5, least);
  case 6: return eliminate_short(store, entry, update, 6, least);
  case SHORT: return eliminate_short(store, entry, update, SHORT, least);
  default: return eliminate_panel(store, entry, update, below, 1, least);
  }
}

INLINE void substitute(const cp_vec *entry, const uint32_t *row, const size_t below, cp_vec *T) {
  cp_vec value = entry[below + 1];
  UNROLLED (i, 0, below) value -= entry[below - i] * T[row[below - i]]; /* the newest last */
  T[row[0]] = value * entry[0];
}

static void substitute_long(const cp_vec *entry, const uint32_t *row, size_t below, cp_vec *T) {
  cp_vec even = entry[below + 1], odd = {0};
  for (; below >= 2; below -= 2) {
    even -= entry[below] * T[row[below]];
    odd -= entry[below - 1] * T[row[below - 1]];
  }
  if (below) even -= entry[1] * T[row[1]];
  T[row[0]] = (even + odd) * entry[0];
}

static void substitute_back(const cp_fe_body *body) {
  const cp_vec *store = (const cp_vec *)body->store;
  cp_vec *T = (cp_vec *)body->field;
  const uint32_t *row = body->row;
  for (const cp_fe_panel *first = body->panels, *panel = first + body->panel_count; panel > first;) {
    panel--;
    for (size_t c = panel->width; c-- > 0;) {
      const size_t below = panel->below - c, slot = panel->slot + c * (2 * below + c + 5) / 2;
      switch (below) {
      case 2: substitute(store + slot, row + slot, 2, T); break;
      case 3: substitute(store + slot, row + slot, 3, T); break;
      case 4: substitute(store + slot, row + slot, 4, T); break;
      case 5: substitute(store + slot, row + slot, 5, T); break;
      default: substitute_long(store + slot, row + slot, below, T);
      }
    }
  }
}

bool CP_SIMD_NAME(cp_fe_eliminate)(cp_fe_body *body) {
  cp_vec *store = (cp_vec *)body->store, least = cp_splat(1);
  const uint32_t *update = body->updates;
  for (const cp_fe_panel *panel = body->panels, *end = panel + body->panel_count; panel < end; panel++) {
    cp_vec *entry = store + panel->slot;
    switch (panel->width) {
    case 1: update = eliminate_column(store, entry, update, panel->below, &least); break;
    case 2: update = eliminate_panel(store, entry, update, panel->below, 2, &least); break;
    case 3: update = eliminate_panel(store, entry, update, panel->below, 3, &least); break;
    default: update = eliminate_panel(store, entry, update, panel->below, CP_FE_WIDEST, &least);
    }
  }
  substitute_back(body);
  return cp_lanes_set(least > 0) == CP_FE_ALL_LANES;
}
