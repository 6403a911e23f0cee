#include "stats/stats.h"

#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#define BIN_BITS 11
#define PAGE_BINS ((size_t)1 << BIN_BITS)
#define OCTAVES 96 /* on each side, around the scale; values beyond share the end bins */
#define SIDE_BINS (OCTAVES * PAGE_BINS)

struct cp_sketch {
  double centre;
  int64_t nearest; /* the key of the bins next to the centre */
  cp_bin *page[2 * OCTAVES];
};

/* The exponent and leading digits of |d|. */
static int64_t key_of(double d) {
  uint64_t bits;
  memcpy(&bits, &d, sizeof bits);
  return (int64_t)(bits << 1 >> (53 - BIN_BITS));
}

cp_sketch *cp_sketch_new(double centre, double scale) {
  cp_sketch *sketch = calloc(1, sizeof *sketch);
  if (!sketch) return NULL;
  sketch->centre = centre;
  sketch->nearest = key_of(scale) - 32 * (int64_t)PAGE_BINS;
  return sketch;
}

void cp_sketch_free(cp_sketch *sketch) {
  for (size_t k = 0; sketch && k < 2 * OCTAVES; k++) free(sketch->page[k]);
  free(sketch);
}

cp_status cp_sketch_add(cp_sketch *sketch, const double *x, size_t n) {
  for (size_t i = 0; i < n; i++) {
    if (isnan(x[i])) continue;
    const double d = x[i] - sketch->centre;
    const int64_t key = key_of(d) - sketch->nearest;
    const size_t away = key < 0 ? 0 : (size_t)key < SIDE_BINS ? (size_t)key : SIDE_BINS - 1;
    const size_t place = SIDE_BINS + (away ^ -(size_t)(d < 0)); /* below the centre, -1 - away */
    cp_bin **page = &sketch->page[place / PAGE_BINS];
    if (!*page) {
      if (!(*page = malloc(PAGE_BINS * sizeof(cp_bin)))) return CP_NO_MEMORY;
      for (size_t k = 0; k < PAGE_BINS; k++) (*page)[k] = (cp_bin){0, INFINITY, -INFINITY};
    }
    cp_bin *bin = *page + place % PAGE_BINS;
    bin->low = x[i] < bin->low ? x[i] : bin->low;
    bin->high = x[i] > bin->high ? x[i] : bin->high;
    bin->count++;
  }
  return CP_OK;
}

const cp_bin *cp_sketch_next(const cp_sketch *sketch, size_t *cursor) {
  while (*cursor < 2 * SIDE_BINS) {
    const cp_bin *page = sketch->page[*cursor / PAGE_BINS];
    if (!page)
      *cursor += PAGE_BINS;
    else if (page[(*cursor)++ % PAGE_BINS].count > 0)
      return &page[(*cursor - 1) % PAGE_BINS];
  }
  return NULL;
}
