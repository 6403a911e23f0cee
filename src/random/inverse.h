/* A fast stand-in for a slow quantile function (beta, gamma, truncations): polynomials on pieces that shrink
 * towards both ends, each fitted on first use and checked. A piece that misses 1e-12 uses the function itself.
 */
#ifndef CP_INVERSE_H
#define CP_INVERSE_H

#include <stdbool.h>
#include <stddef.h>

#define CP_INVERSE_TERMS 8
#define CP_INVERSE_PIECES (2 * 24 * 16) /* two tails, 24 halvings, 16 pieces in each */

/* Start from all zeros. */
typedef struct {
  double coefficient[CP_INVERSE_PIECES][CP_INVERSE_TERMS];
  unsigned char state[CP_INVERSE_PIECES];
} cp_inverse;

/* The value that has probability p <= 0.5 below it, or with `upper` above it. It may jump out. */
typedef double cp_tail_quantile(void *context, double p, bool upper);

void cp_inverse_apply(cp_inverse *table, cp_tail_quantile *exact, void *context, const double *u, size_t n,
                      double *x);

#endif
