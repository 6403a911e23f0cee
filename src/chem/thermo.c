#include "chem/gas.h"

#include <math.h>

static const double *piece(const cp_species *s, double T) { return T <= s->T_mid ? s->cool : s->hot; }

double cp_species_cp(const cp_species *s, double T) {
  const double *a = piece(s, T);
  return a[0] + T * (a[1] + T * (a[2] + T * (a[3] + T * a[4])));
}

double cp_species_h(const cp_species *s, double T) {
  const double *a = piece(s, T);
  return a[0] + T * (a[1] * 0.5 + T * (a[2] * (1. / 3) + T * (a[3] * 0.25 + T * a[4] * 0.2))) + a[5] / T;
}

double cp_species_s(const cp_species *s, double T) {
  const double *a = piece(s, T);
  return a[0] * log(T) + T * (a[1] + T * (a[2] * 0.5 + T * (a[3] * (1. / 3) + T * a[4] * 0.25))) + a[6];
}

double cp_gas_moles(const cp_gas *gas, const double *z) {
  double sum = 0;
  for (size_t k = 0; k < gas->species_count; k++) sum += z[k];
  return sum;
}

double cp_gas_density(const cp_gas *gas, const double *z, double T, double P) {
  return P / (CP_GAS_CONSTANT * T * cp_gas_moles(gas, z));
}

double cp_gas_enthalpy(const cp_gas *gas, const double *z, double T) {
  double sum = 0;
  for (size_t k = 0; k < gas->species_count; k++) sum += z[k] * cp_species_h(&gas->species[k], T);
  return CP_GAS_CONSTANT * T * sum;
}

double cp_gas_cp(const cp_gas *gas, const double *z, double T) {
  double sum = 0;
  for (size_t k = 0; k < gas->species_count; k++) sum += z[k] * cp_species_cp(&gas->species[k], T);
  return CP_GAS_CONSTANT * sum;
}

double cp_gas_entropy(const cp_gas *gas, const double *z, double T, double P) {
  const double moles = cp_gas_moles(gas, z);
  double sum = 0;
  for (size_t k = 0; k < gas->species_count; k++)
    if (z[k] > 0)
      sum += z[k] * (cp_species_s(&gas->species[k], T) - log(z[k]) - log(P / moles / CP_STANDARD_PRESSURE));
  return CP_GAS_CONSTANT * sum;
}

double cp_gas_temperature(const cp_gas *gas, const double *z, double h, double guess) {
  double T = guess, low = 0, high = INFINITY; /* a bracket ends the search where two polynomials fail to meet */
  for (int iteration = 0; iteration < 100; iteration++) {
    const double cp = cp_gas_cp(gas, z, T), step = (h - cp_gas_enthalpy(gas, z, T)) / cp;
    if (!(cp > 0) || isnan(step)) return NAN;
    if (fabs(step) < 1e-8 * T) return T + step;
    *(step > 0 ? &low : &high) = T;
    if (high - low < 1e-13 * T) return T;
    T += fmax(-0.5 * T, fmin(step, 0.5 * T));
    if (T <= low || T >= high) T = (low + high) / 2;
  }
  return NAN;
}

size_t cp_gas_out_of_range(const cp_gas *gas, const double *z, double T) {
  const double least = 1e-6 * cp_gas_moles(gas, z);
  size_t k = 0;
  for (; k < gas->species_count; k++)
    if (z[k] > least && (T < 0.98 * gas->species[k].T_min || T > 1.02 * gas->species[k].T_max)) break;
  return k;
}
