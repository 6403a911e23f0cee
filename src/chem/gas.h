/* Ideal-gas mixtures with NASA-7 properties and CHEMKIN rate laws. Units are mol, kg, m, s, K, J and Pa.
 * A composition z is in mol of each species per kg of mixture. */
#ifndef CP_GAS_H
#define CP_GAS_H

#include <stdbool.h>
#include <stddef.h>

#define CP_GAS_CONSTANT 8.31446261815324
#define CP_STANDARD_PRESSURE 101325.0

typedef struct {
  double mass; /* kg/mol */
  double T_min, T_mid, T_max;
  double cool[7], hot[7];
} cp_species;

/* A T^b exp(-T_a / T) */
typedef struct {
  double A, b, T_a;
} cp_arrhenius;

typedef struct {
  size_t species;
  double value;
} cp_term;

typedef struct {
  const cp_term *at;
  size_t count;
} cp_terms;

typedef enum { CP_ELEMENTARY, CP_THIRD_BODY, CP_FALL_OFF, CP_ACTIVATED, CP_PRESSURE_TABLE } cp_rate_kind;

typedef struct {
  cp_rate_kind kind;
  cp_arrhenius rate, low; /* with a low-pressure limit, `rate` is the high-pressure one */
  cp_arrhenius reverse;   /* if has_reverse; else from equilibrium */
  bool reversible, has_reverse;
  cp_terms change;            /* products less reactants */
  cp_terms forward, backward; /* the orders */
  double efficiency;          /* of any third body */
  cp_terms enhancement;       /* what some species add to it */
  const double *troe, *sri;   /* 3 or 4 parameters; 5 parameters */
  size_t troe_count;
  const double *levels; /* rows of P, A, b, T_a by rising P; rows of one P add up */
  size_t level_count;
} cp_reaction;

/* Everything it points to is borrowed. */
typedef struct {
  size_t elements, species_count, reaction_count;
  const cp_species *species;
  const double *atoms; /* [species * elements + element] */
  const cp_reaction *reactions;
} cp_gas;

/* Thermodynamics: thermo.c. The properties of a species are cp/R, h/RT and s/R at standard pressure. */
double cp_species_cp(const cp_species *s, double T);
double cp_species_h(const cp_species *s, double T);
double cp_species_s(const cp_species *s, double T);

double cp_gas_moles(const cp_gas *gas, const double *z);
double cp_gas_density(const cp_gas *gas, const double *z, double T, double P);
double cp_gas_enthalpy(const cp_gas *gas, const double *z, double T);
double cp_gas_cp(const cp_gas *gas, const double *z, double T);
double cp_gas_entropy(const cp_gas *gas, const double *z, double T, double P);

/* The temperature at which the mixture has the enthalpy h, from a guess. NaN if there is none. */
double cp_gas_temperature(const cp_gas *gas, const double *z, double h, double guess);

/* A species of mole fraction above 1e-6 whose polynomials miss T by more than 2 %, or species_count. */
size_t cp_gas_out_of_range(const cp_gas *gas, const double *z, double T);

/* Kinetics: kinetics.c. Rates are in mol/m3/s. Any result may be NULL but production. */
typedef struct {
  double *production;        /* by species */
  double *forward, *reverse; /* by reaction */
  double *jacobian;          /* d production[k] / d concentration[j] at [k + j * stride] */
  size_t stride;
  double *scratch; /* as long as the species */
} cp_rates;

void cp_gas_rates(const cp_gas *gas, const double *concentration, double T, double P, const cp_rates *rates);

#endif
