/* The enthalpy is that of the inflow, so the composition is the only unknown:
 *     dz/dt = (z_in - z) / residence + production / density = 0.
 * Implicit Euler steps lead from equilibrium to where Newton's method takes over. When they do not end on a
 * flame, the burning branch is followed down from a long residence by arc length, so blow-out is the branch's
 * turning point and not a failure to converge. */
#include "chem/reactor.h"
#include "chem/equilibrium.h"

#include <lapacke.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* A state; `level` is the logarithm of the size. */
typedef struct {
  double *z, T, level;
} point;

struct cp_reactor {
  const cp_gas *gas;
  size_t n;
  cp_inflow in;
  double enthalpy, T_flame; /* at equilibrium */
  double *matrix, *step, *scale, *concentration, *shifted, *scratch;
  lapack_int *pivots;
  bool saddle; /* by the last Jacobian of a solve at a fixed size, the state cannot be stable */
  point flame, now, before, trial;
};

/* The line in the plane of T and level on which a solution is to lie: through the starting point, with this
 * normal. */
typedef struct {
  double T, level;
} direction;

static const direction FIXED_SIZE = {0, 1}, FIXED_T = {1, 0};
static const double KELVINS = 100; /* that weigh as much as one unit of level */

cp_reactor *cp_reactor_new(const cp_gas *gas) {
  cp_reactor *r = calloc(1, sizeof *r);
  if (!r) return NULL;
  const size_t n = gas->species_count + 1;
  r->gas = gas;
  r->n = gas->species_count;
  r->matrix = calloc(n * (n + 10), sizeof(double));
  r->pivots = calloc(n, sizeof *r->pivots);
  if (!r->matrix || !r->pivots) {
    cp_reactor_free(r);
    return NULL;
  }
  double **const vectors[] = {
      &r->step,  &r->scale,    &r->concentration, &r->shifted, &r->flame.z,
      &r->now.z, &r->before.z, &r->trial.z,       &r->scratch /* last, as it takes two */};
  for (size_t k = 0; k < sizeof vectors / sizeof *vectors; k++) *vectors[k] = r->matrix + n * (n + k);
  return r;
}

void cp_reactor_free(cp_reactor *reactor) {
  if (!reactor) return;
  free(reactor->matrix);
  free(reactor->pivots);
  free(reactor);
}

static void copy(const cp_reactor *r, point *to, const point *from) {
  memcpy(to->z, from->z, r->n * sizeof(double));
  to->T = from->T;
  to->level = from->level;
}

static double residence(const cp_reactor *r, const point *p) {
  return exp(p->level) * (r->in.by_volume ? cp_gas_density(r->gas, p->z, p->T, r->in.P) : 1);
}

/* The temperature rise as a share of that at equilibrium. */
static double rise(const cp_reactor *r, const point *p) { return (p->T - r->in.T) / (r->T_flame - r->in.T); }

/* Put dz/dt in r->step, and its derivatives by z and by the level in the first n rows of r->matrix. */
static void linearise(cp_reactor *r, const point *p, direction normal) {
  const size_t n = r->n, stride = n + 1;
  const double moles = cp_gas_moles(r->gas, p->z), density = cp_gas_density(r->gas, p->z, p->T, r->in.P);
  const double flush = 1 / residence(r, p), dT = 1e-7 * p->T, cp = cp_gas_cp(r->gas, p->z, p->T);
  double *const by_level = r->matrix + n * stride, *const by_T = r->shifted, *const by_density = r->scale;
  for (size_t k = 0; k < n; k++) r->concentration[k] = density * p->z[k];
  cp_gas_rates(r->gas, r->concentration, p->T + dT, r->in.P,
               &(cp_rates){.production = by_T, .scratch = r->scratch});
  cp_gas_rates(
      r->gas, r->concentration, p->T, r->in.P,
      &(cp_rates){.production = r->step, .jacobian = r->matrix, .stride = stride, .scratch = r->scratch});
  for (size_t k = 0; k < n; k++) {
    const double made = r->step[k] / density, brought = flush * (r->in.z[k] - p->z[k]);
    by_T[k] = (by_T[k] - r->step[k]) / (dT * density);
    by_density[k] = -made - (r->in.by_volume ? brought : 0); /* by its logarithm */
    for (size_t j = 0; j < n; j++) by_density[k] += r->matrix[k + j * stride] * p->z[j];
    by_level[k] = -brought;
    r->step[k] = made + brought;
  }
  for (size_t j = 0; j < n; j++) {
    const double T_slope = -CP_GAS_CONSTANT * p->T * cp_species_h(&r->gas->species[j], p->T) / cp;
    const double density_slope = -1 / moles - T_slope / p->T;
    double *const column = r->matrix + j * stride;
    for (size_t k = 0; k < n; k++) column[k] += by_T[k] * T_slope + by_density[k] * density_slope;
    column[j] -= flush;
    column[n] = normal.T * T_slope / KELVINS;
  }
  by_level[n] = normal.level;
}

/* Replace r->step by the Newton step. Rows are scaled by their diagonals, which span many powers of ten. */
static bool solve_linear(cp_reactor *r) {
  const size_t size = r->n + 1;
  for (size_t k = 0; k < size; k++) {
    r->scale[k] = k < r->n ? -1 / fmax(fabs(r->matrix[k + k * size]), 1e-30) : 1;
    r->step[k] *= -r->scale[k];
  }
  for (size_t j = 0; j < size; j++)
    for (size_t k = 0; k < size; k++) r->matrix[k + j * size] *= r->scale[k];
  const lapack_int order = (lapack_int)size;
  if (LAPACKE_dgetrf_work(LAPACK_COL_MAJOR, order, order, r->matrix, order, r->pivots) != 0) return false;
  r->saddle = false; /* a stable Jacobian, negated, has a positive determinant */
  for (size_t k = 0; k < size; k++)
    r->saddle ^= (r->matrix[k + k * size] < 0) != ((size_t)r->pivots[k] != k + 1);
  return LAPACKE_dgetrs_work(LAPACK_COL_MAJOR, 'N', order, 1, r->matrix, order, r->pivots, r->step, order) == 0;
}

/* Newton's method from p for the steady state or, with `old`, for an implicit Euler step of dt from it. Returns
 * the iterations that it took, or 0 if it failed. */
static int newton(cp_reactor *r, point *p, direction normal, const point *old, double dt) {
  const size_t n = r->n;
  const double T0 = p->T, level0 = p->level, floor = (old ? 1e-7 : 1e-12) * cp_gas_moles(r->gas, p->z);
  double last = INFINITY;
  for (int iteration = 1; iteration <= (old ? 8 : 30); iteration++) {
    p->T = cp_gas_temperature(r->gas, p->z, r->enthalpy, p->T);
    if (!(fabs(p->T - T0) < 400)) return 0;
    linearise(r, p, normal);
    r->step[n] = normal.T * (p->T - T0) / KELVINS + normal.level * (p->level - level0);
    for (size_t k = 0; old && k < n; k++) {
      r->step[k] -= (p->z[k] - old->z[k]) / dt;
      r->matrix[k + k * (n + 1)] -= 1 / dt;
    }
    if (!solve_linear(r) || !(fabs(r->step[n]) < 3)) return 0;
    double size = fabs(r->step[n]);
    for (size_t k = 0; k < n; k++) {
      if (!isfinite(r->step[k])) return 0;
      size = fmax(size, fabs(r->step[k]) / (p->z[k] + floor));
      p->z[k] = fmax(p->z[k] + r->step[k], 1e-3 * p->z[k]);
    }
    if (normal.T != 0) p->level += r->step[n];
    if (size < (old ? 1e-2 : 1e-7) || (size < 1e-4 && size > last / 2)) { /* or as good as rounding allows */
      p->T = cp_gas_temperature(r->gas, p->z, r->enthalpy, p->T);
      return isnan(p->T) ? 0 : iteration;
    }
    last = size;
  }
  return 0;
}

/* March r->now in time to a steady state. */
static bool settle(cp_reactor *r) {
  const double flush_time = residence(r, &r->now);
  double dt = 0.1 * flush_time, time = 0, next_try = flush_time;
  for (int steps = 0; steps < 2000 && dt > 1e-16 * flush_time; steps++) {
    copy(r, &r->trial, &r->now);
    const int iterations = newton(r, &r->trial, FIXED_SIZE, &r->now, dt);
    if (iterations == 0 || r->saddle) { /* a longer step than the e-folding of a growing mode would damp it */
      dt /= 5;
      continue;
    }
    copy(r, &r->now, &r->trial);
    time += dt;
    dt = fmin(dt * (iterations <= 3 ? 4 : iterations <= 5 ? 2 : 1), 100 * flush_time);
    if (time < next_try) continue;
    next_try = 1.5 * time;
    if (newton(r, &r->trial, FIXED_SIZE, NULL, 0) && !r->saddle && fabs(r->trial.T - r->now.T) < 100) {
      copy(r, &r->now, &r->trial);
      return true;
    }
  }
  return false;
}

static bool settle_from_flame(cp_reactor *r, double level) {
  copy(r, &r->now, &r->flame);
  r->now.level = level;
  return settle(r) && rise(r, &r->now) > 0.5;
}

/* Solve into r->trial from the point that lies `share` of the way from r->before to r->now. */
static int solve_along(cp_reactor *r, double share, direction normal) {
  for (size_t k = 0; k < r->n; k++)
    r->trial.z[k] =
        fmax(r->before.z[k] + share * (r->now.z[k] - r->before.z[k]), 0.1 * fmin(r->before.z[k], r->now.z[k]));
  r->trial.T = r->before.T + share * (r->now.T - r->before.T);
  r->trial.level = r->before.level + share * (r->now.level - r->before.level);
  return newton(r, &r->trial, normal, NULL, 0);
}

static void accept(cp_reactor *r) {
  copy(r, &r->before, &r->now);
  copy(r, &r->now, &r->trial);
}

/* The level fell from r->before to r->now and rose again at r->trial. Move r->now to its least value, by
 * parabolas through three temperatures that enclose it. */
static void find_turn(cp_reactor *r) {
  double T[2] = {r->before.T, r->trial.T}, level[2] = {r->before.level, r->trial.level};
  for (int iteration = 0; iteration < 40; iteration++) {
    const double a = T[0] - r->now.T, b = T[1] - r->now.T, u = level[0] - r->now.level,
                 v = level[1] - r->now.level;
    const double move = (a * a * v - b * b * u) / (2 * (a * v - b * u));
    if (!(a * b < 0 && fabs(move) > 1e-3)) return;
    copy(r, &r->trial, &r->now);
    r->trial.T += move;
    if (!newton(r, &r->trial, FIXED_T, NULL, 0)) return;
    const bool better = r->trial.level < r->now.level;
    const size_t end = (move * a > 0) == better ? 1 : 0;
    T[end] = better ? r->now.T : r->trial.T;
    level[end] = better ? r->now.level : r->trial.level;
    if (better) copy(r, &r->now, &r->trial);
  }
}

/* The last step passed the wanted level: go back to it, by halving the step until Newton's method holds the
 * branch. */
static bool land(cp_reactor *r, double level) {
  for (int iteration = 0; iteration < 60; iteration++) {
    const double share = (level - r->before.level) / (r->now.level - r->before.level);
    if (solve_along(r, share, FIXED_SIZE) && !r->saddle) {
      copy(r, &r->now, &r->trial);
      return true;
    }
    if (!solve_along(r, 0.5, FIXED_T)) return false;
    copy(r, r->trial.level > level ? &r->before : &r->now, &r->trial);
  }
  return false;
}

/* Follow the branch from r->now down to a level, or to its end, which sets out->limit. */
static bool follow(cp_reactor *r, double level, cp_outflow *out) {
  copy(r, &r->before, &r->now);
  r->before.level += 1;
  double arc = 0.5;
  for (int steps = 0; steps < 2000 && arc > 1e-7; steps++) {
    const double dT = (r->now.T - r->before.T) / KELVINS, dl = r->now.level - r->before.level,
                 length = hypot(dT, dl);
    const double share = 1 + arc / length, expected_T = r->before.T + share * dT * KELVINS;
    const double expected_level = r->before.level + share * dl;
    const int iterations = solve_along(r, share, (direction){dT / length, dl / length});
    const double miss = hypot((r->trial.T - expected_T) / KELVINS, r->trial.level - expected_level);
    const bool turned = r->trial.level > r->now.level;
    if (iterations == 0 || miss > fmax(0.3 * arc, 0.02) || (turned && arc > 0.1)) {
      arc /= 2;
      continue;
    }
    if (turned)
      find_turn(r);
    else
      accept(r);
    const bool faded = !turned && rise(r, &r->now) < 0.1;
    if (faded) {
      if (!solve_along(r, (0.1 - rise(r, &r->before)) / (rise(r, &r->now) - rise(r, &r->before)), FIXED_T))
        return false;
      copy(r, &r->now, &r->trial);
    }
    if (r->now.level <= level) return land(r, level);
    if (turned || faded) {
      out->limit = exp(r->now.level);
      out->abrupt = turned;
      return true;
    }
    if (iterations <= 6 && miss < 0.15 * arc) arc = fmin(1.5 * arc, 1);
  }
  return false;
}

static cp_status begin(cp_reactor *r, const cp_inflow *in, cp_outflow *out) {
  r->in = *in;
  r->enthalpy = cp_gas_enthalpy(r->gas, in->z, in->T);
  memcpy(r->flame.z, in->z, r->n * sizeof(double));
  r->flame.T = in->T;
  out->limit = NAN;
  out->abrupt = false;
  const cp_status status = cp_gas_equilibrate(r->gas, r->flame.z, &r->flame.T, in->P, true, r->scratch);
  r->T_flame = r->flame.T;
  return status;
}

/* Leave r->now on the burning branch at a level, or else at its end. */
static cp_status descend(cp_reactor *r, double level, cp_outflow *out) {
  const double second = r->in.by_volume ? -log(cp_gas_density(r->gas, r->flame.z, r->flame.T, r->in.P)) : 0;
  static const double SECONDS[] = {0.01, 1, 100};
  for (size_t k = 0; r->T_flame > r->in.T + 1 && k < sizeof SECONDS / sizeof *SECONDS; k++) {
    const double top = second + log(SECONDS[k]);
    if (top > level && settle_from_flame(r, top)) return follow(r, level, out) ? CP_OK : CP_NO_CONVERGENCE;
  }
  out->limit = INFINITY;
  return CP_OK;
}

static void take_inflow(cp_reactor *r, double level) {
  memcpy(r->now.z, r->in.z, r->n * sizeof(double));
  r->now.T = r->in.T;
  r->now.level = level;
}

static void finish(const cp_reactor *r, cp_outflow *out) {
  memcpy(out->z, r->now.z, r->n * sizeof(double));
  out->T = r->now.T;
  out->size = exp(r->now.level);
}

cp_status cp_reactor_solve(cp_reactor *r, const cp_inflow *in, double size, cp_outflow *out) {
  const double level = log(size);
  cp_status status = begin(r, in, out);
  if (status == CP_OK && !(r->T_flame > in->T + 1 && settle_from_flame(r, level)))
    status = descend(r, level, out);
  if (status != CP_OK) return status;
  out->burning = isnan(out->limit);
  if (!out->burning) {
    take_inflow(r, level);
    if (!settle(r)) return CP_NO_CONVERGENCE;
    if (r->T_flame > in->T + 1 && rise(r, &r->now) > 0.5) { /* it lit by itself */
      out->burning = true;
      out->limit = NAN;
    }
  }
  finish(r, out);
  return CP_OK;
}

cp_status cp_reactor_blow_out(cp_reactor *r, const cp_inflow *in, cp_outflow *out) {
  cp_status status = begin(r, in, out);
  if (status == CP_OK) status = descend(r, -INFINITY, out);
  if (status != CP_OK) return status;
  out->burning = isfinite(out->limit);
  if (!out->burning) take_inflow(r, INFINITY);
  finish(r, out);
  return CP_OK;
}
