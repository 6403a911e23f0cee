/* Chemical equilibrium of an ideal gas at a given pressure. */
#ifndef CP_EQUILIBRIUM_H
#define CP_EQUILIBRIUM_H

#include "base/status.h"
#include "chem/gas.h"

enum { CP_MOST_ELEMENTS = 32 };

/* Replace z by the equilibrium of its atoms: at *T, or, if adiabatic, at the enthalpy that z has at *T, which
 * then becomes the new temperature. scratch is twice as long as the species. */
cp_status cp_gas_equilibrate(const cp_gas *gas, double *z, double *T, double P, bool adiabatic,
                             double *scratch);

#endif
