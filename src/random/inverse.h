/* A fast stand-in for a slow quantile function (beta, gamma, truncations): polynomials on pieces that shrink
 * towards both ends, each fitted on first use and checked. A piece that misses 1e-12 uses the function itself.
 */
#ifndef CP_INVERSE_H
#define CP_INVERSE_H

#include "base/dispatch.h"

#include <stdbool.h>
#include <stddef.h>

#define CP_INVERSE_TERMS 8
#define CP_INVERSE_PIECES (2 * 24 * 16) /* two tails, 24 halvings, 16 pieces in each */
#define CP_INVERSE_PIECE_BITS 48        /* the bits of a double below its exponent and four more */
#define CP_INVERSE_HALF 0x3fe0U         /* the piece number of 0.5 */

typedef struct {
  /* In powers of p - (the piece's start); NaN where there is no fit. The last row stands for all further out.
   */
  double coefficient[CP_INVERSE_PIECES + 1][CP_INVERSE_TERMS];
  bool tried[CP_INVERSE_PIECES];
  double low, high; /* the support */
} cp_inverse;

/* The value that has probability p <= 0.5 below it, or with `upper` above it. It may jump out. */
typedef double cp_tail_quantile(void *context, double p, bool upper);

void cp_inverse_init(cp_inverse *table, double low, double high);

/* x[i] = the quantile of u[i]. The two must not overlap. */
void cp_inverse_apply(cp_inverse *table, cp_tail_quantile *exact, void *context, const double *u, size_t n,
                      double *x);

/* The part of that which needs no new fit. It leaves NaN elsewhere, and says whether it left any. */
CP_SIMD_DECLARE(bool, cp_inverse_look_up, (const cp_inverse *table, const double *u, size_t n, double *x));

#endif
