#include "chem/gas.h"

#include <float.h>
#include <math.h>
#include <string.h>

typedef struct {
  double T, log_T, P;
  double total; /* concentration */
  const double *concentration;
} conditions;

static double arrhenius(cp_arrhenius k, const conditions *c) {
  return k.b == 0 && k.T_a == 0 ? k.A : k.A * exp(k.b * c->log_T - k.T_a / c->T);
}

static double decay(double T, double scale) { return scale == 0 ? 0 : exp(-T / scale); }

/* The broadening factor of Troe or SRI at a reduced pressure, and the slope of its logarithm against that of
 * the pressure. */
static double broadening(const cp_reaction *r, double reduced, double T, double *slope) {
  *slope = 0;
  if (!r->troe && !r->sri) return 1;
  const double x = log10(fmax(reduced, DBL_MIN));
  if (r->sri) {
    const double *p = r->sri, base = log10(fmax(p[0] * exp(-p[1] / T) + decay(T, p[2]), DBL_MIN));
    *slope = -2 * x * base / ((1 + x * x) * (1 + x * x));
    return p[3] * pow(T, p[4]) * exp(M_LN10 * base / (1 + x * x));
  }
  const double *p = r->troe, last = r->troe_count == 4 && p[3] != 0 ? exp(-p[3] / T) : 0;
  const double centre = log10(fmax((1 - p[0]) * decay(T, p[1]) + p[0] * decay(T, p[2]) + last, DBL_MIN));
  const double shifted = x - 0.4 - 0.67 * centre, n = 0.75 - 1.27 * centre, below = n - 0.14 * shifted;
  const double f = shifted / below;
  *slope = -2 * f * centre * n / (below * below * (1 + f * f) * (1 + f * f));
  return exp(M_LN10 * centre / (1 + f * f));
}

/* The sum of the rows at one pressure. */
static double level_rate(const cp_reaction *r, double P, const conditions *c) {
  double sum = 0;
  for (const double *row = r->levels; row < r->levels + 4 * r->level_count; row += 4)
    if (row[0] == P) sum += arrhenius((cp_arrhenius){row[1], row[2], row[3]}, c);
  return sum;
}

/* PLOG: linear in the logarithms, and constant beyond the table. */
static double tabulated_rate(const cp_reaction *r, const conditions *c) {
  size_t above = 0;
  while (above + 1 < r->level_count && r->levels[4 * above] < c->P) above++;
  const double high = r->levels[4 * above];
  if (above == 0 || high <= c->P) return level_rate(r, high, c);
  const double low = r->levels[4 * (above - 1)], share = log(c->P / low) / log(high / low);
  return pow(level_rate(r, low, c), 1 - share) * pow(level_rate(r, high, c), share);
}

/* What third bodies multiply the rate constant k by, and its derivative by their concentration. */
static double pressure_factor(const cp_reaction *r, double k, const conditions *c, double *derivative) {
  *derivative = 0;
  if (r->kind == CP_ELEMENTARY || r->kind == CP_PRESSURE_TABLE || k == 0) return 1;
  double bodies = r->efficiency * c->total;
  for (size_t i = 0; i < r->enhancement.count; i++)
    bodies += r->enhancement.at[i].value * c->concentration[r->enhancement.at[i].species];
  if (r->kind == CP_THIRD_BODY) {
    *derivative = 1;
    return bodies;
  }
  double slope = 0;
  const double ratio = arrhenius(r->low, c) / k, reduced = ratio * fmax(bodies, 0);
  const double common = ratio * broadening(r, reduced, c->T, &slope) / (1 + reduced);
  if (r->kind == CP_FALL_OFF) {
    *derivative = common * (1 / (1 + reduced) + slope);
    return common * fmax(bodies, 0);
  }
  *derivative = bodies > 0 ? common * (slope - reduced / (1 + reduced)) / bodies : 0;
  return common;
}

/* A concentration to some order, and its derivative. Below 1e-12 mol/m3 an order under 1 turns into 1, so that
 * the rate falls to 0 with a finite slope. */
static double power(double concentration, double order, double *derivative) {
  if (order == 1 || order == 2) {
    *derivative = order == 1 ? 1 : 2 * concentration;
    return order == 1 ? concentration : concentration * concentration;
  }
  const double size = concentration + (order < 1 ? 1e-12 : DBL_MIN), part = pow(size, order - 1);
  *derivative = part * (1 + (order - 1) * concentration / size);
  return concentration * part;
}

static double mass_action(cp_terms orders, const double *concentration, size_t differentiated) {
  double product = 1, derivative = 0;
  for (size_t i = 0; i < orders.count; i++) {
    const double value = power(concentration[orders.at[i].species], orders.at[i].value, &derivative);
    product *= i == differentiated ? derivative : value;
  }
  return product;
}

static void add_change(double *into, cp_terms change, double rate) {
  for (size_t i = 0; i < change.count; i++) into[change.at[i].species] += change.at[i].value * rate;
}

static void add_slopes(const cp_rates *rates, const cp_reaction *r, cp_terms orders, double k,
                       const conditions *c) {
  for (size_t i = 0; i < orders.count; i++)
    add_change(rates->jacobian + orders.at[i].species * rates->stride, r->change,
               k * mass_action(orders, c->concentration, i));
}

void cp_gas_rates(const cp_gas *gas, const double *concentration, double T, double P, const cp_rates *rates) {
  const size_t n = gas->species_count;
  conditions c = {T, log(T), P, cp_gas_moles(gas, concentration), concentration};
  double *const potential = rates->scratch; /* at 1 mol/m3, over RT */
  const double standard = log(CP_STANDARD_PRESSURE / (CP_GAS_CONSTANT * T));
  for (size_t k = 0; k < n; k++) {
    potential[k] = cp_species_h(&gas->species[k], T) - cp_species_s(&gas->species[k], T) - standard;
    rates->production[k] = 0;
    if (rates->jacobian) memset(rates->jacobian + k * rates->stride, 0, n * sizeof(double));
  }
  for (size_t j = 0; j < gas->reaction_count; j++) {
    const cp_reaction *r = &gas->reactions[j];
    const double k = r->kind == CP_PRESSURE_TABLE ? tabulated_rate(r, &c) : arrhenius(r->rate, &c);
    double uphill = 0, by_bodies = 0;
    for (size_t i = 0; i < r->change.count; i++)
      uphill += r->change.at[i].value * potential[r->change.at[i].species];
    const double back = r->has_reverse  ? arrhenius(r->reverse, &c)
                        : r->reversible ? k * exp(fmin(uphill, 500))
                                        : 0;
    const double factor = pressure_factor(r, k, &c, &by_bodies);
    const double forward = k * mass_action(r->forward, concentration, (size_t)-1);
    const double reverse = back * mass_action(r->backward, concentration, (size_t)-1);
    add_change(rates->production, r->change, factor * (forward - reverse));
    if (rates->forward) rates->forward[j] = factor * forward;
    if (rates->reverse) rates->reverse[j] = factor * reverse;
    if (!rates->jacobian) continue;
    add_slopes(rates, r, r->forward, factor * k, &c);
    add_slopes(rates, r, r->backward, -factor * back, &c);
    by_bodies *= forward - reverse;
    if (by_bodies == 0) continue;
    for (size_t s = 0; s < n; s++)
      add_change(rates->jacobian + s * rates->stride, r->change, by_bodies * r->efficiency);
    for (size_t i = 0; i < r->enhancement.count; i++)
      add_change(rates->jacobian + r->enhancement.at[i].species * rates->stride, r->change,
                 by_bodies * r->enhancement.at[i].value);
  }
}
