/* Piecewise polynomials: the common form of table look-ups, from a step function to a cubic. */
#ifndef CP_PIECEWISE_H
#define CP_PIECEWISE_H

#include "array/ops.h"

#define CP_PIECEWISE_TERMS 4

/* A table starts with these. Then come pieces + 1 increasing knots, and the coefficients as [terms][pieces], in
 * ascending powers of x - knot[piece]. */
enum {
  CP_PIECEWISE_PIECES,
  CP_PIECEWISE_TERM_COUNT,
  CP_PIECEWISE_PER_STEP, /* 1 / spacing if the knots are evenly spaced, else 0 */
  CP_PIECEWISE_KNOTS
};

/* The number of values in sorted[0..n) that are <= x. */
static inline size_t cp_count_at_most(const double *sorted, size_t n, double x) {
  size_t low = 0;
  for (; n > 1; n -= n / 2) low += sorted[low + n / 2 - 1] <= x ? n / 2 : 0;
  return low + (n == 1 && sorted[low] <= x);
}

/* A custom kernel of one argument and a table. The end pieces continue beyond the knots. */
CP_SIMD_DECLARE(void, cp_piecewise_kernel, (double *out, const cp_run *const arg[3], size_t n));

#endif
