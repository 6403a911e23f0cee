#include "random/inverse.h"

#include <math.h>
#include <stdint.h>
#include <string.h>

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
  const double start = from_bits(piece << CP_INVERSE_PIECE_BITS);
  const double width = from_bits((piece + 1) << CP_INVERSE_PIECE_BITS) - start;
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

void cp_inverse_init(cp_inverse *table, double low, double high) {
  memset(table, 0, sizeof *table);
  for (size_t row = 0; row <= CP_INVERSE_PIECES; row++) table->coefficient[row][0] = NAN;
  table->low = low, table->high = high;
}

/* A quantile that the table lacked. Once its piece is fitted it comes from the table, as it would later. */
static double missing(cp_inverse *table, cp_tail_quantile *exact, void *context, double u) {
  const bool upper = u > 0.5;
  const double p = upper ? 1 - u : u;
  uint64_t bits;
  memcpy(&bits, &p, sizeof bits);
  const uint64_t piece = bits >> CP_INVERSE_PIECE_BITS, row = 2 * (CP_INVERSE_HALF - 1 - piece) + upper;
  if (row < CP_INVERSE_PIECES && !table->tried[row]) {
    double c[CP_INVERSE_TERMS];
    if (fit(exact, context, piece, upper, c)) memcpy(table->coefficient[row], c, sizeof c);
    table->tried[row] = true;
  }
  double x;
  if (!CP_SIMD_CALL(cp_inverse_look_up)(table, &u, 1, &x)) return x;
  x = exact(context, p, upper);
  return x < table->low ? table->low : x > table->high ? table->high : x;
}

void cp_inverse_apply(cp_inverse *table, cp_tail_quantile *exact, void *context, const double *u, size_t n,
                      double *x) {
  enum { STRETCH = 256 };
  for (size_t first = 0; first < n; first += STRETCH) {
    const size_t count = n - first < STRETCH ? n - first : STRETCH;
    if (!CP_SIMD_CALL(cp_inverse_look_up)(table, u + first, count, x + first)) continue;
    for (size_t i = first; i < first + count; i++)
      if (isnan(x[i])) x[i] = missing(table, exact, context, u[i]);
  }
}
