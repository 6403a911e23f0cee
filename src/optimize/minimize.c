#include "optimize/minimize.h"

#include <math.h>
#include <nlopt.h>
#include <stdlib.h>
#include <string.h>

/* NLopt asks for the objective and each kind of constraint in turn, so the last point is remembered. */
typedef struct {
  const cp_problem *problem;
  nlopt_opt solver;
  double *x, *values, *gradients;
  bool has_values, has_gradients, stopped, lost;
} search;

static void stop(search *s) {
  s->stopped = true;
  nlopt_force_stop(s->solver);
}

static void visit(search *s, const double *x, bool gradients) {
  const size_t n = s->problem->variables;
  bool known = s->has_values && (s->has_gradients || !gradients);
  for (size_t i = 0; i < n; i++) {
    known = known && x[i] == s->x[i];
    s->lost = s->lost || !isfinite(x[i]); /* SLSQP can step to NaN on a degenerate subproblem */
  }
  if (s->lost) stop(s);
  if (known || s->stopped) return;
  memcpy(s->x, x, n * sizeof(double));
  s->has_values = true;
  s->has_gradients = gradients;
  if (!s->problem->evaluate(s->problem->context, x, s->values, gradients ? s->gradients : NULL)) stop(s);
}

static void copy_rows(search *s, size_t first, size_t count, const double *x, double *values,
                      double *gradients) {
  const size_t n = s->problem->variables;
  visit(s, x, gradients != NULL);
  memcpy(values, s->values + first, count * sizeof(double));
  if (gradients) memcpy(gradients, s->gradients + first * n, count * n * sizeof(double));
}

static double objective(unsigned n, const double *x, double *gradient, void *context) {
  (void)n;
  double value = 0;
  copy_rows(context, 0, 1, x, &value, gradient);
  return value;
}

static void inequalities(unsigned m, double *values, unsigned n, const double *x, double *gradients,
                         void *context) {
  (void)n;
  copy_rows(context, 1, m, x, values, gradients);
}

static void equalities(unsigned m, double *values, unsigned n, const double *x, double *gradients,
                       void *context) {
  (void)n;
  const search *s = context;
  copy_rows(context, 1 + s->problem->inequalities, m, x, values, gradients);
}

static nlopt_result solve(search *s, const double *slack, double *x) {
  const cp_problem *p = s->problem;
  nlopt_result result = nlopt_set_min_objective(s->solver, objective, s);
  if (result > 0) result = nlopt_set_lower_bounds(s->solver, p->lower);
  if (result > 0) result = nlopt_set_upper_bounds(s->solver, p->upper);
  if (result > 0) result = nlopt_set_xtol_abs1(s->solver, p->x_tolerance);
  if (result > 0) result = nlopt_set_ftol_abs(s->solver, p->f_tolerance);
  if (result > 0) result = nlopt_set_maxeval(s->solver, p->evaluations);
  if (result > 0) result = nlopt_set_initial_step1(s->solver, p->step);
  if (result > 0)
    result = nlopt_add_inequality_mconstraint(s->solver, (unsigned)p->inequalities, inequalities, s, slack);
  if (result > 0)
    result = nlopt_add_equality_mconstraint(s->solver, (unsigned)p->equalities, equalities, s, slack);
  double least = 0;
  return result > 0 ? nlopt_optimize(s->solver, x, &least) : result;
}

static cp_status interpret(const search *s, nlopt_result result, cp_outcome *outcome, cp_error *error) {
  if (result == NLOPT_OUT_OF_MEMORY) return CP_NO_MEMORY;
  if (result == NLOPT_INVALID_ARGS) {
    const char *reason = nlopt_get_errmsg(s->solver);
    return CP_FAIL(error, CP_BAD_INPUT, "the optimiser refused the problem: %s",
                   reason ? reason : "invalid arguments");
  }
  if (s->stopped)
    *outcome = s->lost ? CP_STALLED : CP_STOPPED;
  else if (result == NLOPT_MAXEVAL_REACHED)
    *outcome = CP_EXHAUSTED;
  else
    *outcome = result > 0 ? CP_CONVERGED : CP_STALLED;
  return CP_OK;
}

cp_status cp_minimize(const cp_problem *problem, double *x, cp_outcome *outcome, cp_error *error) {
  const size_t n = problem->variables, rows = 1 + problem->inequalities + problem->equalities;
  if (n < 1 || n > CP_MINIMIZE_MAX || problem->inequalities > CP_MINIMIZE_MAX || problem->equalities > n)
    return CP_FAIL(error, CP_TOO_LARGE,
                   "the optimiser takes 1 to %d variables, as many inequalities, and one equality per variable",
                   CP_MINIMIZE_MAX);
  double *memory = calloc(n + rows * (2 + n), sizeof(double));
  nlopt_opt solver = nlopt_create(problem->gradients ? NLOPT_LD_SLSQP : NLOPT_LN_COBYLA, (unsigned)n);
  cp_status status = CP_NO_MEMORY;
  if (memory && solver) {
    double *slack = memory + n + rows * (1 + n);
    for (size_t i = 0; i < rows; i++) slack[i] = problem->slack;
    search s = {.problem = problem,
                .solver = solver,
                .x = memory,
                .values = memory + n,
                .gradients = memory + n + rows};
    status = interpret(&s, solve(&s, slack, x), outcome, error);
  }
  nlopt_destroy(solver);
  free(memory);
  return status;
}
