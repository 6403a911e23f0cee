/* The kinds of cell, with Gmsh's node order: corners, then mid-sides, then the centre. */
#ifndef CP_CELL_H
#define CP_CELL_H

#include <stddef.h>

#define CP_CELL_NODES 9 /* the most nodes, and the most quadrature points, of any cell */

typedef enum {
  CP_POINT,
  CP_LINE2,
  CP_LINE3,
  CP_TRI3,
  CP_TRI6,
  CP_QUAD4,
  CP_QUAD8,
  CP_QUAD9,
  CP_CELL_TYPES
} cp_cell_type;

typedef struct {
  const char *name;
  int gmsh; /* Gmsh's number for it */
  size_t dimension, corners, nodes;
  size_t points;                 /* of the quadrature rule */
  const double (*at)[2];         /* the nodes in reference coordinates u, v */
  const double (*quadrature)[3]; /* u, v, weight */
} cp_cell_kind;

extern const cp_cell_kind CP_CELL_KINDS[CP_CELL_TYPES];

/* The shape functions and their derivatives at one place in the reference cell. */
typedef struct {
  double value[CP_CELL_NODES], du[CP_CELL_NODES], dv[CP_CELL_NODES];
} cp_basis;

cp_basis cp_basis_at(cp_cell_type type, double u, double v);

#endif
