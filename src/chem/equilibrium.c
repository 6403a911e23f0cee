/* Gibbs energy minimised by Newton's method on the element potentials, with the step limits of Gordon and
 * McBride (NASA RP-1311, 1994). Amounts are carried as logarithms, so a trace keeps its relative accuracy. */
#include "chem/equilibrium.h"

#include <lapacke.h>
#include <math.h>
#include <string.h>

enum { MOST = CP_MOST_ELEMENTS + 2 };

/* The unknowns are the changes in the potential of each element, in ln(total moles) and, if adiabatic, in ln T.
 */
typedef struct {
  const cp_gas *gas;
  size_t size;
  double atoms[MOST], potential[MOST];
  double log_total, T, log_P, enthalpy;
  double *log_z; /* -infinity for a species whose elements are absent */
  double *slack; /* each chemical potential less that of the species' atoms, over RT */
} problem;

/* How ln z of a species answers to each unknown. */
static void sensitivities(const problem *p, size_t k, double *v) {
  const size_t m = p->gas->elements;
  memcpy(v, p->gas->atoms + k * m, m * sizeof *v);
  v[m] = 1;
  v[m + 1] = cp_species_h(&p->gas->species[k], p->T);
}

/* The Newton step, and the largest relative error in the balance of an element. */
static bool newton_step(problem *p, double *step, double *imbalance) {
  const size_t m = p->gas->elements, n = p->size;
  double matrix[MOST * MOST], v[MOST], held[MOST] = {0};
  memset(matrix, 0, n * n * sizeof *matrix);
  memcpy(step, p->atoms, m * sizeof *step);
  step[m] = exp(p->log_total);
  step[m + 1] = p->enthalpy / (CP_GAS_CONSTANT * p->T);
  matrix[m + m * n] = -step[m];
  for (size_t k = 0; k < p->gas->species_count; k++) {
    if (isinf(p->log_z[k])) continue;
    const double z = exp(p->log_z[k]);
    sensitivities(p, k, v);
    p->slack[k] = v[m + 1] - cp_species_s(&p->gas->species[k], p->T) + p->log_z[k] - p->log_total + p->log_P;
    for (size_t i = 0; i < m; i++) p->slack[k] -= v[i] * p->potential[i];
    for (size_t i = 0; i < n; i++) {
      held[i] += v[i] * z;
      step[i] += v[i] * z * (p->slack[k] - 1);
      for (size_t j = 0; j < n; j++) matrix[i + j * n] += v[i] * v[j] * z;
    }
    if (n == m + 2) matrix[n * n - 1] += z * cp_species_cp(&p->gas->species[k], p->T);
  }
  *imbalance = 0;
  for (size_t i = 0; i < m; i++) { /* the nudge settles a potential that only traces, or nothing, could fix */
    matrix[i + i * n] = p->atoms[i] > 0 ? matrix[i + i * n] + 1e-14 * p->atoms[i] : 1;
    if (p->atoms[i] > 0) *imbalance = fmax(*imbalance, fabs(held[i] / p->atoms[i] - 1));
    const double scale = p->atoms[i] > 0 ? 1 / p->atoms[i] : 1;
    for (size_t j = 0; j < n; j++) matrix[i + j * n] *= scale;
    step[i] *= scale;
  }
  lapack_int pivots[MOST];
  const lapack_int order = (lapack_int)n;
  return LAPACKE_dgetf2_work(LAPACK_COL_MAJOR, order, order, matrix, order, pivots) == 0 &&
         LAPACKE_dgetrs_work(LAPACK_COL_MAJOR, 'N', order, 1, matrix, order, pivots, step, order) == 0;
}

/* Take as much of the step as is safe, and return its size, weighted by mole fraction. */
static double advance(problem *p, const double *step) {
  const size_t m = p->gas->elements;
  const double log_T = p->size == m + 2 ? step[m + 1] : 0, trace = log(1e-8), visible = log(1e-4);
  double size = fmax(fabs(step[m]), fabs(log_T)), share = fmin(1, 0.4 / size), v[MOST];
  for (size_t k = 0; k < p->gas->species_count; k++) {
    if (isinf(p->log_z[k])) continue;
    double change = -p->slack[k];
    sensitivities(p, k, v);
    for (size_t i = 0; i < p->size; i++) change += v[i] * step[i];
    const double level = p->log_z[k] - p->log_total;
    if (level > trace && change > 0) share = fmin(share, 2 / change);
    if (level <= trace && change > step[m]) share = fmin(share, (visible - level) / (change - step[m]));
    size = fmax(size, fabs(change) * exp(fmin(level + fmax(change, 0), 0)));
    p->slack[k] = change;
  }
  double total = 0; /* summed anew: as a free unknown it can stray so far that the matrix turns singular */
  for (size_t k = 0; k < p->gas->species_count; k++) {
    if (!isinf(p->log_z[k])) p->log_z[k] += share * p->slack[k];
    total += exp(p->log_z[k]);
  }
  for (size_t i = 0; i < m; i++) p->potential[i] += step[i];
  p->log_total = log(total);
  p->T *= exp(share * log_T);
  return size;
}

/* Every species starts with an equal share of its scarcest element. */
static void start(problem *p, const double *z) {
  const size_t m = p->gas->elements, n = p->gas->species_count;
  for (size_t k = 0; k < n; k++)
    for (size_t i = 0; i < m; i++) p->atoms[i] += p->gas->atoms[k * m + i] * z[k];
  for (size_t k = 0; k < n; k++) {
    double most = INFINITY;
    for (size_t i = 0; i < m; i++)
      if (p->gas->atoms[k * m + i] > 0) most = fmin(most, p->atoms[i] / p->gas->atoms[k * m + i]);
    p->log_z[k] = log(most / (double)n);
  }
  p->log_total = log(cp_gas_moles(p->gas, z));
}

static bool converge(problem *p) {
  double step[MOST], imbalance = 0;
  for (int iteration = 0; iteration < 400; iteration++) {
    if (!newton_step(p, step, &imbalance)) return false;
    const double size = advance(p, step);
    if (!isfinite(p->T + p->log_total)) return false;
    if (size < 1e-11 && imbalance < 1e-11) return true;
  }
  return false;
}

static void read_amounts(const problem *p, double *z) {
  for (size_t k = 0; k < p->gas->species_count; k++) z[k] = exp(p->log_z[k]);
}

/* For when the joint iteration strays, or cycles about a jump between two polynomials. */
static bool bisect_temperature(problem *p, double *z) {
  double low = 50, high = 6000;
  p->size = p->gas->elements + 1;
  while (high - low > 1e-8) {
    p->T = (low + high) / 2;
    if (!converge(p)) return false;
    read_amounts(p, z);
    *(cp_gas_enthalpy(p->gas, z, p->T) < p->enthalpy ? &low : &high) = p->T;
  }
  return low > 50 && high < 6000;
}

cp_status cp_gas_equilibrate(const cp_gas *gas, double *z, double *T, double P, bool adiabatic,
                             double *scratch) {
  if (gas->elements > CP_MOST_ELEMENTS) return CP_TOO_LARGE;
  memset(scratch, 0, 2 * gas->species_count * sizeof *scratch);
  const problem blank = {.gas = gas,
                         .size = gas->elements + (adiabatic ? 2 : 1),
                         .T = adiabatic ? 2500 : *T,
                         .log_P = log(P / CP_STANDARD_PRESSURE),
                         .enthalpy = cp_gas_enthalpy(gas, z, *T),
                         .log_z = scratch,
                         .slack = scratch + gas->species_count};
  problem p = blank;
  start(&p, z);
  if (!converge(&p)) {
    p = blank;
    start(&p, z);
    if (!adiabatic || !bisect_temperature(&p, z)) return CP_NO_CONVERGENCE;
  }
  read_amounts(&p, z);
  *T = p.T;
  return CP_OK;
}
