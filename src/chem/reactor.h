/* The steady, adiabatic, well-stirred reactor at a given pressure. */
#ifndef CP_REACTOR_H
#define CP_REACTOR_H

#include "base/status.h"
#include "chem/gas.h"

/* Work space for one gas, which must outlive it. */
typedef struct cp_reactor cp_reactor;

cp_reactor *cp_reactor_new(const cp_gas *gas);
void cp_reactor_free(cp_reactor *reactor);

typedef struct {
  const double *z;
  double T, P;
  bool by_volume; /* a `size` is volume over mass flow, in m3 s/kg, and not a residence time */
} cp_inflow;

typedef struct {
  double *z; /* the caller's */
  double T, size;
  bool burning;
  double limit; /* the size at blow-out, if that was met; infinite if the mixture never burns; else NaN */
  bool abrupt;  /* the limit is a turning point; otherwise the temperature rise fades to a tenth there */
} cp_outflow;

/* The state on the burning branch, or the unburnt state if the size is below the limit. */
cp_status cp_reactor_solve(cp_reactor *reactor, const cp_inflow *in, double size, cp_outflow *out);

/* The last state on the burning branch; the inflow, if there is no such branch. */
cp_status cp_reactor_blow_out(cp_reactor *reactor, const cp_inflow *in, cp_outflow *out);

#endif
