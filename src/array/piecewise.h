/* Piecewise polynomials: the common form of table look-ups, from a step function to a cubic. */
#ifndef CP_PIECEWISE_H
#define CP_PIECEWISE_H

#include "base/dispatch.h"

#define CP_PIECEWISE_TERMS 4

typedef struct {
  size_t pieces, terms;
  const double *knot;        /* pieces + 1, increasing; padded as pool buffers are */
  const double *coefficient; /* [terms][pieces], ascending powers of x - knot[piece]; padded likewise */
  double per_step;           /* 1 / spacing if the knots are evenly spaced, else 0 */
} cp_piecewise;

/* The number of values in sorted[0..n) that are <= x. */
static inline size_t cp_count_at_most(const double *sorted, size_t n, double x) {
  size_t low = 0;
  for (; n > 1; n -= n / 2) low += sorted[low + n / 2 - 1] <= x ? n / 2 : 0;
  return low + (n == 1 && sorted[low] <= x);
}

/* A cp_tile_kernel whose context is a cp_piecewise. The end pieces continue beyond the knots. */
CP_SIMD_DECLARE(void, cp_piecewise_tile,
                (void *context, const double *const *in, double *const *out, size_t first, size_t n));

#endif
