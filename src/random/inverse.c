#include "random/inverse.h"

#include <math.h>
#include <stdint.h>
#include <string.h>

enum { UNSEEN, FITTED, ROUGH };

#define PIECE_BITS 48 /* the bits of a double below its exponent and four more */
#define HALF 0x3fe0U  /* the piece number of 0.5 */

static double from_bits(uint64_t bits) {
  double x;
  memcpy(&x, &bits, sizeof x);
  return x;
}

static inline double polynomial(const double *c, double t) {
  const double t2 = t * t;
  return c[0] + ((c[1] * t + t2 * (c[2] + c[3] * t)) + t2 * t2 * ((c[4] + c[5] * t) + t2 * (c[6] + c[7] * t)));
}

/* Interpolate at Chebyshev points, in powers of t = p - start, and check at the ends, where the error peaks. */
static bool fit(cp_tail_quantile *exact, void *context, uint64_t piece, bool upper, double *c) {
  const double start = from_bits(piece << PIECE_BITS), width = from_bits((piece + 1) << PIECE_BITS) - start;
  double t[CP_INVERSE_TERMS];
  for (int k = 0; k < CP_INVERSE_TERMS; k++) {
    const double p = start + width * (1 - cos(M_PI * (k + 0.5) / CP_INVERSE_TERMS)) / 2;
    t[k] = p - start;
    c[k] = exact(context, p, upper);
  }
  for (int order = 1; order < CP_INVERSE_TERMS; order++)
    for (int k = CP_INVERSE_TERMS - 1; k >= order; k--) c[k] = (c[k] - c[k - 1]) / (t[k] - t[k - order]);
  for (int i = CP_INVERSE_TERMS - 2; i >= 0; i--)
    for (int k = i; k < CP_INVERSE_TERMS - 1; k++) c[k] -= t[i] * c[k + 1];
  const double a = exact(context, start, upper), b = exact(context, start + width, upper);
  const double allowed = 1e-12 * fmax(fabs(a), fabs(b));
  return fabs(c[0] - a) <= allowed && fabs(polynomial(c, width) - b) <= allowed;
}

void cp_inverse_apply(cp_inverse *table, cp_tail_quantile *exact, void *context, const double *u, size_t n,
                      double *x) {
  for (size_t i = 0; i < n; i++) {
    const bool upper = u[i] > 0.5;
    const double rest = 1 - u[i], p = u[i] < rest ? u[i] : rest;
    uint64_t bits;
    memcpy(&bits, &p, sizeof bits);
    const uint64_t piece = bits >> PIECE_BITS, slot = 2 * (HALF - 1 - piece) + upper;
    if (slot >= CP_INVERSE_PIECES || table->state[slot] != FITTED) {
      if (slot < CP_INVERSE_PIECES && table->state[slot] == UNSEEN)
        table->state[slot] = fit(exact, context, piece, upper, table->coefficient[slot]) ? FITTED : ROUGH;
      if (slot >= CP_INVERSE_PIECES || table->state[slot] == ROUGH) {
        x[i] = exact(context, p, upper);
        continue;
      }
    }
    x[i] = polynomial(table->coefficient[slot], p - from_bits(piece << PIECE_BITS));
  }
}
