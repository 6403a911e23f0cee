/* Evaluating a polynomial basis, a tile of points at a time. */
#include "chaos/chaos.h"

#include <cblas.h>
#include <stdlib.h>
#include <string.h>

enum { TILE = 64, TERMS_AT_ONCE = 512 };

/* Whole tiles have a fixed length, so that these loops vectorise. */
static void recur(double *restrict p, const double *t, const double *below, const double *two_below, double a,
                  double back, double b) {
  for (size_t i = 0; i < TILE; i++) p[i] = ((t[i] - a) * below[i] - back * two_below[i]) * (1 / b);
}

static void multiply(double *restrict product, const double *restrict factor) {
  for (size_t i = 0; i < TILE; i++) product[i] *= factor[i];
}

static void tabulate(const cp_basis *basis, const double *t, size_t stride, size_t count, const double *ones,
                     double *factors) {
  double tile[TILE] = {0};
  for (size_t v = 0; v < basis->variables; v++) {
    const size_t first = basis->first_factor[v];
    memcpy(tile, t + v * stride, count * sizeof *t);
    for (size_t f = first; f < basis->first_factor[v + 1]; f++) {
      double *p = factors + f * TILE;
      recur(p, tile, f > first ? p - TILE : ones, f > first + 1 ? p - 2 * TILE : ones, basis->a[f],
            f > first ? basis->b[f - 1] : 0, basis->b[f]);
    }
  }
}

static void form_term(const cp_basis *basis, size_t j, const double *ones, const double *factors,
                      double *term) {
  const size_t first = basis->first_part[j], end = basis->first_part[j + 1];
  memcpy(term, first < end ? factors + basis->part[first] * TILE : ones, TILE * sizeof *term);
  for (size_t p = first + 1; p < end; p++) multiply(term, factors + basis->part[p] * TILE);
}

cp_status cp_basis_evaluate(const cp_basis *basis, size_t n, const double *t, const double *coefficients,
                            size_t columns, double *out) {
  const size_t terms = basis->terms, factor_count = basis->first_factor[basis->variables];
  double *ones = malloc((1 + factor_count + TERMS_AT_ONCE) * TILE * sizeof *ones);
  if (!ones) return CP_NO_MEMORY;
  double *factors = ones + TILE, *block = factors + factor_count * TILE;
  for (size_t i = 0; i < TILE; i++) ones[i] = 1;
  for (size_t start = 0; start < n; start += TILE) {
    const size_t count = n - start < TILE ? n - start : TILE;
    tabulate(basis, t + start, n, count, ones, factors);
    for (size_t first = 0; first < terms; first += TERMS_AT_ONCE) {
      const size_t width = terms - first < TERMS_AT_ONCE ? terms - first : TERMS_AT_ONCE;
      for (size_t j = 0; j < width; j++) {
        form_term(basis, first + j, ones, factors, block + j * TILE);
        if (!coefficients) memcpy(out + start + (first + j) * n, block + j * TILE, count * sizeof *out);
      }
      if (coefficients)
        cblas_dgemm(CblasColMajor, CblasNoTrans, CblasNoTrans, (int)count, (int)columns, (int)width, 1, block,
                    TILE, coefficients + first, (int)terms, first > 0, out + start, (int)n);
    }
  }
  free(ones);
  return CP_OK;
}
