/* Local minimisation with bounds and constraints, by NLopt. One call gives the objective and every constraint,
 * because they usually come from the same model runs. */
#ifndef CP_MINIMIZE_H
#define CP_MINIMIZE_H

#include "base/status.h"

#include <stdbool.h>
#include <stddef.h>

#define CP_MINIMIZE_MAX 2000 /* variables, and constraints */

/* Fill values: the objective, the inequalities (met at or below 0), then the equalities. Unless it is NULL,
 * fill gradients too, one row per value. Return false to stop the search. */
typedef bool cp_evaluate(void *context, const double *x, double *values, double *gradients);

typedef struct {
  size_t variables, inequalities, equalities;
  const double *lower, *upper;
  bool gradients;     /* SLSQP if so, else COBYLA */
  double step;        /* COBYLA's first step */
  double x_tolerance; /* absolute */
  double f_tolerance; /* absolute, on the objective */
  double slack;       /* by how much a constraint may be missed */
  int evaluations;    /* at most */
  cp_evaluate *evaluate;
  void *context;
} cp_problem;

typedef enum { CP_CONVERGED, CP_STOPPED, CP_EXHAUSTED, CP_STALLED } cp_outcome;

/* x holds the start, and on return the best point. Whether that meets the constraints is for the caller to see.
 */
cp_status cp_minimize(const cp_problem *problem, double *x, cp_outcome *outcome, cp_error *error);

#endif
