/* Lagrange and serendipity shape functions, and Gauss rules that integrate their products. */
#include "mesh/cell.h"

#define G2 0.57735026918962576 /* sqrt(1/3) */
#define G3 0.77459666924148338 /* sqrt(3/5) */

/* Dunavant's six-point rule, of degree 4. */
#define TA 0.44594849091596489
#define TB 0.091576213509770743
#define WA (0.22338158967801147 / 2)
#define WB (0.10995174365532187 / 2)

static const double LINE[][2] = {{-1, 0}, {1, 0}, {0, 0}};
static const double TRIANGLE[][2] = {{0, 0}, {1, 0}, {0, 1}, {0.5, 0}, {0.5, 0.5}, {0, 0.5}};
static const double SQUARE[][2] = {{-1, -1}, {1, -1}, {1, 1},  {-1, 1}, {0, -1},
                                   {1, 0},   {0, 1},  {-1, 0}, {0, 0}};

static const double LINE_2[][3] = {{-G2, 0, 1}, {G2, 0, 1}};
static const double LINE_3[][3] = {{-G3, 0, 5. / 9}, {0, 0, 8. / 9}, {G3, 0, 5. / 9}};
static const double TRIANGLE_1[][3] = {{1. / 3, 1. / 3, 0.5}};
static const double TRIANGLE_6[][3] = {{TA, TA, WA}, {1 - 2 * TA, TA, WA}, {TA, 1 - 2 * TA, WA},
                                       {TB, TB, WB}, {1 - 2 * TB, TB, WB}, {TB, 1 - 2 * TB, WB}};
static const double SQUARE_4[][3] = {{-G2, -G2, 1}, {G2, -G2, 1}, {-G2, G2, 1}, {G2, G2, 1}};
static const double SQUARE_9[][3] = {{-G3, -G3, 25. / 81}, {0, -G3, 40. / 81}, {G3, -G3, 25. / 81},
                                     {-G3, 0, 40. / 81},   {0, 0, 64. / 81},   {G3, 0, 40. / 81},
                                     {-G3, G3, 25. / 81},  {0, G3, 40. / 81},  {G3, G3, 25. / 81}};

const cp_cell_kind CP_CELL_KINDS[CP_CELL_TYPES] = {
    [CP_POINT] = {"point", 15, 0, 1, 1, 0, TRIANGLE, NULL},
    [CP_LINE2] = {"line2", 1, 1, 2, 2, 2, LINE, LINE_2},
    [CP_LINE3] = {"line3", 8, 1, 2, 3, 3, LINE, LINE_3},
    [CP_TRI3] = {"tri3", 2, 2, 3, 3, 1, TRIANGLE, TRIANGLE_1},
    [CP_TRI6] = {"tri6", 9, 2, 3, 6, 6, TRIANGLE, TRIANGLE_6},
    [CP_QUAD4] = {"quad4", 3, 2, 4, 4, 4, SQUARE, SQUARE_4},
    [CP_QUAD8] = {"quad8", 16, 2, 4, 8, 9, SQUARE, SQUARE_9},
    [CP_QUAD9] = {"quad9", 10, 2, 4, 9, 9, SQUARE, SQUARE_9},
};

typedef struct {
  double value, slope;
} factor;

/* The polynomials on [-1, 1] that are 1 at `node` and 0 at the other nodes. */
static factor linear(double node, double t) { return (factor){(1 + node * t) / 2, node / 2}; }

static factor quadratic(double node, double t) {
  return node == 0 ? (factor){1 - t * t, -2 * t} : (factor){t * (t + node) / 2, t + node / 2};
}

static cp_basis product_basis(const cp_cell_kind *kind, double u, double v) {
  factor (*const along)(double, double) = kind->nodes > kind->corners ? quadratic : linear;
  cp_basis basis = {0};
  for (size_t i = 0; i < kind->nodes; i++) {
    const factor a = along(kind->at[i][0], u);
    const factor b = kind->dimension == 2 ? along(kind->at[i][1], v) : (factor){1, 0};
    basis.value[i] = a.value * b.value;
    basis.du[i] = a.slope * b.value;
    basis.dv[i] = a.value * b.slope;
  }
  return basis;
}

/* The nine-node functions, with the centre's shared out: -1/4 to each corner and 1/2 to each side. */
static cp_basis serendipity_basis(double u, double v) {
  cp_basis basis = product_basis(&CP_CELL_KINDS[CP_QUAD9], u, v);
  for (size_t i = 0; i < 9; i++) {
    const double share = i < 4 ? -0.25 : i < 8 ? 0.5 : -1;
    basis.value[i] += share * basis.value[8];
    basis.du[i] += share * basis.du[8];
    basis.dv[i] += share * basis.dv[8];
  }
  return basis;
}

cp_basis cp_basis_at(cp_cell_type type, double u, double v) {
  const double w = 1 - u - v;
  switch (type) {
  case CP_POINT: return (cp_basis){.value = {1}};
  case CP_TRI3: return (cp_basis){{w, u, v}, {-1, 1, 0}, {-1, 0, 1}};
  case CP_TRI6:
    return (cp_basis){{w * (2 * w - 1), u * (2 * u - 1), v * (2 * v - 1), 4 * w * u, 4 * u * v, 4 * v * w},
                      {1 - 4 * w, 4 * u - 1, 0, 4 * (w - u), 4 * v, -4 * v},
                      {1 - 4 * w, 0, 4 * v - 1, -4 * u, 4 * u, 4 * (w - v)}};
  case CP_QUAD8: return serendipity_basis(u, v);
  default: return product_basis(&CP_CELL_KINDS[type], u, v);
  }
}
