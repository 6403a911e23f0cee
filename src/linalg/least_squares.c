/* Least squares by QR with column pivoting, and Björck's refinement of the augmented system
 *   r + A x = b,  A' r = 0,
 * which stays accurate when the residual is large. */
#include "linalg/linalg.h"

#include <cblas.h>
#include <lapacke.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { REFINEMENTS = 2 };

/* A S P = Q R, where S scales the columns by powers of two and P pivots them. */
typedef struct {
  int m, rank;
  double *q;          /* m by rank */
  double *r;          /* rank by rank */
  double *scale;      /* by column of A */
  lapack_int *column; /* of A, by pivot, from 0 */
} factors;

static cp_status factorise(cp_least_squares *p, factors *f, double *tau) {
  const size_t m = p->m, n = p->n, most = m < n ? m : n;
  for (size_t j = 0; j < n; j++) {
    int exponent = 0;
    frexp(cblas_dnrm2(f->m, p->a + j * m, 1), &exponent);
    f->scale[j] = ldexp(1, exponent < -1000 ? 1000 : -exponent);
    for (size_t i = 0; i < m; i++) f->q[i + j * m] = p->a[i + j * m] * f->scale[j];
  }
  if (LAPACKE_dgeqp3(LAPACK_COL_MAJOR, f->m, (int)n, f->q, f->m, f->column, tau)) return CP_NO_MEMORY;
  size_t rank = 0;
  while (rank < most && fabs(f->q[rank + rank * m]) > p->tolerance * fabs(f->q[0])) rank++;
  for (size_t j = 0; j < n; j++) p->order[j] = f->column[j]--;
  for (size_t j = 0; j < rank; j++) memcpy(f->r + j * rank, f->q + j * m, (j + 1) * sizeof(double));
  p->rank = rank;
  f->rank = (int)rank;
  if (rank == 0) return CP_OK;
  double reciprocal = 0;
  if (LAPACKE_dtrcon(LAPACK_COL_MAJOR, '1', 'U', 'N', f->rank, f->r, f->rank, &reciprocal) ||
      LAPACKE_dorgqr(LAPACK_COL_MAJOR, f->m, f->rank, f->rank, f->q, f->m, tau))
    return CP_NO_MEMORY;
  p->condition = 1 / reciprocal;
  return CP_OK;
}

/* Take Q d from each of k residuals, and add the matching step to each solution. d is destroyed. */
static void advance(const factors *f, size_t n, size_t k, double *d, double *residual, double *x) {
  const size_t rank = (size_t)f->rank;
  cblas_dgemm(CblasColMajor, CblasNoTrans, CblasNoTrans, f->m, (int)k, f->rank, -1, f->q, f->m, d, f->rank, 1,
              residual, f->m);
  cblas_dtrsm(CblasColMajor, CblasLeft, CblasUpper, CblasNoTrans, CblasNonUnit, f->rank, (int)k, 1, f->r,
              f->rank, d, f->rank);
  for (size_t c = 0; c < k; c++)
    for (size_t j = 0; j < rank; j++)
      x[(size_t)f->column[j] + c * n] += d[j + c * rank] * f->scale[f->column[j]];
}

/* One step for right-hand side c; `misfit` (m) and d (rank) are scratch. */
static void refine(const cp_least_squares *p, const factors *f, size_t c, double *misfit, double *d) {
  const size_t m = p->m, n = p->n;
  double *x = p->x + c * n, *residual = p->residual + c * m;
  for (size_t i = 0; i < m; i++) {
    long double sum = (long double)p->b[i + c * m] - residual[i];
    for (size_t j = 0; j < n; j++) sum -= (long double)p->a[i + j * m] * x[j];
    misfit[i] = (double)sum;
  }
  for (size_t j = 0; j < p->rank; j++) {
    const double *column = p->a + (size_t)f->column[j] * m;
    long double sum = 0;
    for (size_t i = 0; i < m; i++) sum += (long double)column[i] * residual[i];
    d[j] = (double)(sum * f->scale[f->column[j]]);
  }
  cblas_dtrsv(CblasColMajor, CblasUpper, CblasTrans, CblasNonUnit, f->rank, f->r, f->rank, d, 1);
  cblas_dgemv(CblasColMajor, CblasTrans, f->m, f->rank, 1, f->q, f->m, misfit, 1, 1, d, 1);
  cblas_daxpy(f->m, 1, misfit, 1, residual, 1);
  advance(f, n, 1, d, residual, x);
}

/* Destroys R. */
static void diagnose(const cp_least_squares *p, const factors *f) {
  const size_t m = p->m, n = p->n, rank = p->rank;
  for (size_t j = 0; j < rank; j++)
    for (size_t i = 0; i < m; i++) p->leverage[i] += f->q[i + j * m] * f->q[i + j * m];
  LAPACKE_dpotri_work(LAPACK_COL_MAJOR, 'U', f->rank, f->r, f->rank); /* cannot fail: no pivot is 0 */
  for (size_t j = 0; j < rank; j++)
    for (size_t i = 0; i <= j; i++) {
      const size_t u = (size_t)f->column[i], v = (size_t)f->column[j];
      p->covariance[u + v * n] = p->covariance[v + u * n] = f->r[i + j * rank] * f->scale[u] * f->scale[v];
    }
}

cp_status cp_least_squares_solve(cp_least_squares *p) {
  const size_t m = p->m, n = p->n, k = p->k, most = m < n ? m : n;
  memset(p->x, 0, n * k * sizeof(double));
  memset(p->leverage, 0, m * sizeof(double));
  memset(p->covariance, 0, n * n * sizeof(double));
  memcpy(p->residual, p->b, m * k * sizeof(double));
  p->condition = INFINITY;
  double *work = calloc(m * n + most * most + n + m + most * k, sizeof *work);
  factors f = {.m = (int)m, .q = work, .column = calloc(n, sizeof(lapack_int))};
  cp_status status = CP_NO_MEMORY;
  if (work && f.column) {
    f.r = f.q + m * n;
    f.scale = f.r + most * most;
    double *scratch = f.scale + n, *d = scratch + m;
    status = factorise(p, &f, scratch);
    if (status == CP_OK && f.rank > 0) {
      cblas_dgemm(CblasColMajor, CblasTrans, CblasNoTrans, f.rank, (int)k, f.m, 1, f.q, f.m, p->b, f.m, 0, d,
                  f.rank);
      advance(&f, n, k, d, p->residual, p->x);
      for (int step = 0; p->refine && step < REFINEMENTS; step++)
        for (size_t c = 0; c < k; c++) refine(p, &f, c, scratch, d);
      diagnose(p, &f);
    }
  }
  free(work);
  free(f.column);
  return status;
}
