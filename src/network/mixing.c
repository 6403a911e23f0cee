/* Temperatures of the nodes: each is the mass-weighted mean of what arrives, plus its heat over m cp. */
#include "network/internal.h"

/* As fractions of the largest flow: an exchange along every branch, which gives a stagnant node the temperature
 * of its neighbours; and the least inflow that is more than the solver's error. */
#define EXCHANGE 1e-15
#define REAL_INFLOW 1e-7

/* The unknowns are differences from `base`. */
static void assemble(cp_network *network, double base) {
  const cp_network_state *s = &network->state;
  const double exchange = s->flow_scale > 0 ? EXCHANGE * s->flow_scale : EXCHANGE;
  double *entry = network->entry;
  cp_network_clear_matrix(network);
  for (size_t b = 0; b < s->branches; b++) {
    const double m = s->flow[b], forward = exchange + (m > 0 ? m : 0), back = exchange + (m < 0 ? -m : 0);
    const size_t from = network->branch[b].from, to = network->branch[b].to;
    if (!cp_given(s->node[to][CP_NODE_PRESSURE] + s->node[to][CP_NODE_TEMPERATURE])) {
      entry[network->diagonal[to]] += forward;
      entry[network->slots[b].to_from] -= forward;
    }
    if (!cp_given(s->node[from][CP_NODE_PRESSURE] + s->node[from][CP_NODE_TEMPERATURE])) {
      entry[network->diagonal[from]] += back;
      entry[network->slots[b].from_to] -= back;
    }
  }
  for (size_t i = 0; i < s->nodes; i++) {
    const double *node = s->node[i], T = node[CP_NODE_TEMPERATURE];
    /* A reservoir's row is empty so far, and a unit supply makes it say T = given. */
    const double supply = !cp_given(T) ? 0 : cp_given(node[CP_NODE_PRESSURE]) ? 1 : fmax(s->inflow[i], 0);
    /* The last term anchors a part that nothing enters. */
    entry[network->diagonal[i]] += supply + 1e-12 * exchange;
    network->rhs[i] = supply > 0 ? supply * (T - base) : 0;
    if (cp_given(node[CP_NODE_HEAT])) network->rhs[i] += node[CP_NODE_HEAT] / s->fluid[CP_FLUID_CP];
  }
}

cp_status cp_network_mix(cp_network *network, bool final, cp_error *error) {
  cp_network_state *s = &network->state;
  double low = NAN, high = NAN;
  bool heated = false;
  for (size_t i = 0; i < s->nodes; i++) {
    heated = heated || fabs(s->node[i][CP_NODE_HEAT]) > 0;
    if (!cp_given(s->node[i][CP_NODE_TEMPERATURE])) continue;
    low = fmin(low, s->node[i][CP_NODE_TEMPERATURE]);
    high = fmax(high, s->node[i][CP_NODE_TEMPERATURE]);
  }
  for (size_t i = 0; final && cp_given(low) && i < s->nodes; i++) {
    if (cp_given(s->node[i][CP_NODE_TEMPERATURE]) || s->inflow[i] <= REAL_INFLOW * s->flow_scale) continue;
    cp_network_blame(network, false, i);
    return CP_FAIL(error, CP_BAD_INPUT, "lets in %.4g kg/s but has no temperature", s->inflow[i]);
  }
  if (!(heated || low < high) || (network->at_rest && !final)) {
    for (size_t i = 0; i < s->nodes; i++) s->temperature[i] = (low + high) / 2;
    return CP_OK;
  }
  assemble(network, low);
  if (cp_network_solve_matrix(network, NULL) != CP_OK)
    return CP_FAIL(error, CP_SINGULAR, "is in a closed loop that nothing enters, so it has no temperature");
  for (size_t i = 0; i < s->nodes; i++) {
    const double T = low + network->rhs[i];
    s->temperature[i] = T > low / 100 && T < high * 100 ? T : T > low ? high * 100 : low / 100;
    if (!final || s->temperature[i] == T) continue;
    cp_network_blame(network, false, i);
    return CP_FAIL(error, CP_BAD_INPUT, "would be at %.4g K: too little flows to carry the heat", T);
  }
  return CP_OK;
}
