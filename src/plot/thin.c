#include "plot/thin.h"

#include <math.h>
#include <stdint.h>
#include <stdlib.h>

#define NOWHERE SIZE_MAX

typedef struct {
  double low, scale; /* of halved values, so that no difference overflows */
  size_t cells;
} ruler;

static ruler ruler_for(size_t n, const double *x, size_t cells) {
  double low = INFINITY, high = -INFINITY;
  for (size_t i = 0; i < n; i++) {
    if (!isfinite(x[i])) continue;
    if (x[i] / 2 < low) low = x[i] / 2;
    if (x[i] / 2 > high) high = x[i] / 2;
  }
  return (ruler){low, high > low ? (double)cells / (high - low) : 0, cells};
}

static size_t cell_of(const ruler *r, double x) {
  const double place = (x / 2 - r->low) * r->scale;
  return place < (double)r->cells ? (size_t)place : r->cells - 1;
}

static size_t strip_of(const ruler *r, double x, double y) {
  return isfinite(x) && isfinite(y) ? cell_of(r, x) : NOWHERE;
}

void cp_thin_line(size_t n, const double *x, const double *y, size_t columns, bool *keep) {
  const ruler across = ruler_for(n, x, columns);
  for (size_t first = 0, end; first < n; first = end) {
    const size_t strip = strip_of(&across, x[first], y[first]);
    size_t lowest = first, highest = first;
    for (end = first + 1; end < n && strip_of(&across, x[end], y[end]) == strip; end++) {
      if (y[end] < y[lowest]) lowest = end;
      if (y[end] > y[highest]) highest = end;
    }
    keep[first] = keep[lowest] = keep[highest] = keep[end - 1] = true;
  }
}

cp_status cp_thin_points(size_t n, const double *x, const double *y, size_t cells, size_t spread, bool *keep) {
  bool *taken = calloc(cells * cells, sizeof *taken);
  if (!taken) return CP_NO_MEMORY;
  const ruler across = ruler_for(n, x, cells), up = ruler_for(n, y, cells);
  const size_t stride = (n / spread) | 1; /* odd, or it would pick one stratum of a Sobol' sequence */
  for (size_t pass = 0; pass < 2; pass++) {
    for (size_t i = 0; i < n; i += pass == 0 ? stride : 1) {
      if (!isfinite(x[i]) || !isfinite(y[i])) continue;
      bool *cell = &taken[cell_of(&across, x[i]) + cells * cell_of(&up, y[i])];
      if (pass == 0 || !*cell) keep[i] = *cell = true;
    }
  }
  free(taken);
  return CP_OK;
}
