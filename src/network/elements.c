/* The laws of the built-in branches. */
#include "network/internal.h"

#include <float.h>

/* What a law sees of its branch. */
typedef struct {
  const cp_network *network;
  const double *fluid, *value;
  double m, p_from, p_to, T; /* T is upstream */
} view;

static bool is_gas(const view *v) { return cp_given(v->fluid[CP_FLUID_R]); }

/* The law m |m| = drive, where drive is about `stiffness` times the drop. Squaring removes the infinite slope
 * at zero flow. The slope by m is the chord's to the flow that the present pressures would give, which is the
 * tangent's in the end, and never less than that of the flow due to one rounding error in pressure. */
static cp_law square_law(const view *v, double drive, double by_from, double by_to, double stiffness) {
  if (stiffness == 0) return (cp_law){v->m, 1, 0, 0};
  const double drop = v->network->reference_drop;
  const double noise = DBL_EPSILON * (fabs(v->p_from) + fabs(v->p_to) + drop);
  const double chord = fabs(v->m) + sqrt(fabs(drive) + stiffness * noise);
  return (cp_law){v->m * fabs(v->m) - drive, v->network->at_rest ? sqrt(stiffness * drop) : chord, -by_from,
                  -by_to};
}

/* m = cd A sqrt(2 rho dp), with a gas's density taken upstream. */
static cp_law orifice(const view *v) {
  const double area = v->value[0] * v->value[1], drop = v->p_from - v->p_to;
  const double by_upstream = is_gas(v) ? 2 * area * area / (v->fluid[CP_FLUID_R] * v->T) : 0;
  const double k = is_gas(v) ? by_upstream * (drop >= 0 ? v->p_from : v->p_to)
                             : 2 * area * area * v->fluid[CP_FLUID_DENSITY];
  return square_law(v, k * drop, k + (drop >= 0 ? by_upstream * drop : 0),
                    -k + (drop < 0 ? by_upstream * drop : 0), k);
}

/* Isentropic flow from rest: m^2 = c p_up^2 psi, psi = r^(2/g) - r^((g+1)/g), r no less than its critical
 * value. */
static cp_law compressible(const view *v) {
  const double g = v->fluid[CP_FLUID_GAMMA], area = v->value[0] * v->value[1], power = (g - 1) / g;
  const double c = 2 * area * area / (power * v->fluid[CP_FLUID_R] * v->T);
  const bool forward = v->p_from >= v->p_to;
  const double up = forward ? v->p_from : v->p_to, down = forward ? v->p_to : v->p_from;
  double r = down / up, e = expm1(power * log1p((down - up) / up)); /* e = r^power - 1, exact for small drops */
  if (e < (1 - g) / (1 + g)) {
    e = (1 - g) / (1 + g);
    r = pow(1 + e, 1 / power);
  }
  const double density2 = r * r / ((1 + e) * (1 + e)), psi = -e * density2;
  /* A choked branch keeps a trace of slope, so that a step across the limit does not cut the network in two. */
  const double slope = fmin(density2 / r * (2 - (g + 1) * (1 + e)) / g, -1e-6 * psi);
  const double drive = c * up * up * psi, by_up = c * (2 * up * psi - down * slope), by_down = c * up * slope;
  if (forward) return square_law(v, drive, by_up, by_down, c * power * up);
  return square_law(v, -drive, -by_down, -by_up, c * power * up);
}

/* Colebrook's Darcy factor, and d ln f / d ln Re. Newton's method on x = 1/sqrt(f), from Haaland's value. */
static double colebrook(double re, double roughness, double *exponent) {
  const double a = roughness / 3.7, b = 2.51 / re;
  double x = -1.8 * log10(pow(a, 1.11) + 6.9 / re), w = 0;
  for (int k = 0; k < 3; k++) {
    w = 2 * M_LOG10E * b / (a + b * x);
    x -= (x + 2 * log10(a + b * x)) / (1 + w);
  }
  *exponent = -2 * w / (1 + w);
  return 1 / (x * x);
}

/* f Re, which stays finite at rest: laminar to Re 2000, Colebrook from 4000, and f linear in between. */
static double friction_times_re(double re, double roughness, double *exponent) {
  *exponent = -1;
  if (re <= 2000) return 64;
  if (re >= 4000) return re * colebrook(re, roughness, exponent);
  const double slope = (colebrook(4000, roughness, exponent) - 0.032) / 2000, f = 0.032 + slope * (re - 2000);
  *exponent = slope * re / f;
  return re * f;
}

/* Darcy-Weisbach: (f L / D + loss) m |m| = 2 rho A^2 dp, with a gas's density at the mean pressure. */
static cp_law pipe_flow(const view *v) {
  const double diameter = v->value[1], slenderness = v->value[0] / diameter, loss = v->value[3];
  const double area = cp_given(v->value[4]) ? v->value[4] : M_PI / 4 * diameter * diameter;
  const double k = is_gas(v) ? area * area / (v->fluid[CP_FLUID_R] * v->T) : 0;
  const double stiffness = is_gas(v) ? k * (v->p_from + v->p_to) : 2 * area * area * v->fluid[CP_FLUID_DENSITY];
  const double drop = v->p_from - v->p_to, drive = stiffness * drop;
  const double by_from = stiffness + k * drop, by_to = -stiffness + k * drop;
  if (cp_given(v->value[5])) {
    const double heads = v->value[5] * slenderness + loss;
    return square_law(v, drive / heads, by_from / heads, by_to / heads, stiffness / heads);
  }
  double viscosity = v->fluid[CP_FLUID_VISCOSITY], exponent;
  if (!cp_given(viscosity)) viscosity = 1.458e-6 * v->T * sqrt(v->T) / (v->T + 110.4);
  const double unit = viscosity * area / diameter, speed = fabs(v->m); /* unit: the flow at Re = 1 */
  const double friction =
      slenderness * unit * friction_times_re(speed / unit, v->value[2] / diameter, &exponent);
  double by_flow = (2 + exponent) * friction + 2 * loss * speed;
  if (v->network->at_rest)
    by_flow += sqrt(stiffness * v->network->reference_drop * (0.02 * slenderness + loss));
  return (cp_law){(friction + loss * speed) * v->m - drive, by_flow, -by_from, -by_to};
}

cp_law cp_branch_law(const cp_network *network, size_t b) {
  const cp_network_state *s = &network->state;
  const cp_branch *branch = &network->branch[b];
  const double *value = s->branch[b], p_from = s->pressure[branch->from], p_to = s->pressure[branch->to];
  const double T = s->temperature[p_from >= p_to ? branch->from : branch->to];
  const view v = {network, s->fluid, value, s->flow[b], p_from, p_to, T};
  switch (branch->kind) {
  case CP_BRANCH_CONDUCTANCE: return (cp_law){v.m - value[0] * (p_from - p_to), 1, -value[0], value[0]};
  case CP_BRANCH_ORIFICE: return orifice(&v);
  case CP_BRANCH_COMPRESSIBLE: return compressible(&v);
  case CP_BRANCH_PIPE: return pipe_flow(&v);
  case CP_BRANCH_FLOW: return (cp_law){v.m - value[0], 1, 0, 0};
  default: return (cp_law){value[0], value[1], value[2], value[3]};
  }
}

bool cp_branch_is_open(const cp_network *network, size_t b) {
  const double *value = network->state.branch[b];
  switch (network->branch[b].kind) {
  case CP_BRANCH_CONDUCTANCE: return value[0] > 0;
  case CP_BRANCH_ORIFICE:
  case CP_BRANCH_COMPRESSIBLE: return value[0] * value[1] > 0;
  case CP_BRANCH_FLOW: return false;
  default: return true;
  }
}
