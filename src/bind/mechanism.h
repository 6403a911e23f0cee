/* The gas that cupola.core.mechanism builds, for cupola.core.chem. */
#ifndef CP_BIND_MECHANISM_H
#define CP_BIND_MECHANISM_H

#include "bind/bind.h"
#include "chem/reactor.h"

#define CP_MECHANISM_CLASS "cupola.gas"

typedef struct {
  cp_gas gas;
  cp_reactor *reactor; /* made on first use */
} cp_mechanism;

#endif
