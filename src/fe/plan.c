/* The plan of assembly. A store costs several multiply-adds, so each slot is summed in a register. The plan is
 * kept until a problem comes with other terms or shapes. */
#include "fe/body.h"

#include <stdlib.h>
#include <string.h>

void cp_fe_plan_clear(cp_fe_plan *plan) {
  for (size_t t = 0; t < plan->term_count; t++) free(plan->terms[t].shape);
  free(plan->runs);
  free(plan->slots);
  free(plan->weights);
  *plan = (cp_fe_plan){0};
}

static const cp_fe_stencil *fixed_stencil(const cp_fe_term *term) {
  if (!cp_fe_has_stencil(term) || term->shape.per_sample) return NULL;
  return &term->part->stencils[term->kind][term->shape.data != NULL];
}

static bool is_current(const cp_fe_body *body, const cp_fe_term *terms, size_t count) {
  if (!body->plan.weights || body->plan.term_count != count) return false;
  for (size_t t = 0; t < count; t++) {
    const struct cp_fe_planned *known = &body->plan.terms[t];
    if (known->stencil != fixed_stencil(&terms[t])) return false;
    if (known->shape && memcmp(known->shape, terms[t].shape.data, cp_fe_shape_bytes(body, &terms[t])) != 0)
      return false;
  }
  return true;
}

static bool note_terms(cp_fe_body *body, const cp_fe_term *terms, size_t count) {
  for (const cp_fe_term *term = terms; term < terms + count; term++) {
    struct cp_fe_planned *known = &body->plan.terms[body->plan.term_count++];
    known->stencil = fixed_stencil(term);
    if (!known->stencil || !term->shape.data) continue;
    known->shape = malloc(cp_fe_shape_bytes(body, term));
    if (!known->shape) return false;
    memcpy(known->shape, term->shape.data, cp_fe_shape_bytes(body, term));
  }
  return true;
}

static size_t bits(uint64_t set) { return (size_t)__builtin_popcountll(set); }

/* Sort the slots into runs, and say where each one's weights start. Returns how many weights there are. */
static size_t list_runs(cp_fe_body *body, const uint64_t *touched, size_t *start) {
  cp_fe_plan *plan = &body->plan;
  const size_t slots = body->start[body->n];
  for (size_t slot = 0; slot < slots; slot++) {
    size_t r = 0;
    while (r < plan->run_count && plan->runs[r].terms != touched[slot]) r++;
    if (r == plan->run_count) plan->runs[plan->run_count++] = (struct cp_fe_run){touched[slot], 0};
    plan->runs[r].slots++;
  }
  size_t listed = 0, weights = 0;
  for (const struct cp_fe_run *run = plan->runs; run < plan->runs + plan->run_count; run++) {
    const size_t terms = bits(run->terms);
    for (uint32_t slot = 0; slot < slots; slot++) {
      if (touched[slot] != run->terms) continue;
      plan->slots[listed++] = cp_fe_offset(body, slot);
      start[slot] = weights;
      weights += terms;
    }
  }
  return weights;
}

static bool merge(cp_fe_body *body, uint64_t *touched, size_t *start) {
  cp_fe_plan *plan = &body->plan;
  const size_t slots = body->start[body->n];
  for (size_t t = 0; t < plan->term_count; t++)
    for (size_t k = 0; plan->terms[t].stencil && k < plan->terms[t].stencil->count; k++)
      touched[plan->terms[t].stencil->entries[k].slot] |= (uint64_t)1 << t;
  plan->runs = calloc(slots, sizeof *plan->runs);
  plan->slots = malloc(slots * sizeof *plan->slots);
  if (plan->runs && plan->slots) plan->weights = calloc(list_runs(body, touched, start) + 1, sizeof(double));
  for (size_t t = 0; plan->weights && t < plan->term_count; t++) {
    const struct cp_fe_planned *term = &plan->terms[t];
    for (size_t k = 0; term->stencil && k < term->stencil->count; k++) {
      const struct cp_fe_entry *e = &term->stencil->entries[k];
      const size_t before = bits(touched[e->slot] & (((uint64_t)1 << t) - 1));
      plan->weights[start[e->slot] + before] += term->shape ? e->weight * term->shape[e->place] : e->weight;
    }
  }
  return plan->weights != NULL;
}

cp_status cp_fe_make_plan(cp_fe_body *body, const cp_fe_problem *problem) {
  const size_t count = problem->term_count < CP_FE_PLANNED ? problem->term_count : CP_FE_PLANNED;
  if (is_current(body, problem->terms, count)) return CP_OK;
  cp_fe_plan_clear(&body->plan);
  const size_t slots = body->start[body->n];
  uint64_t *touched = calloc(slots, sizeof *touched);
  size_t *start = calloc(slots, sizeof *start);
  const bool made = touched && start && note_terms(body, problem->terms, count) && merge(body, touched, start);
  free(touched);
  free(start);
  return made ? CP_OK : CP_NO_MEMORY;
}
