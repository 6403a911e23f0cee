/* Which element holds a point. The points are sorted by x, and each element tries those in its bounding box. */
#include "mesh/mesh.h"

#include <math.h>
#include <stdlib.h>

typedef struct {
  cp_xy at;
  size_t index;
} probe;

static int by_x(const void *a, const void *b) {
  const double left = ((const probe *)a)->at.x, right = ((const probe *)b)->at.x;
  return (left > right) - (left < right);
}

static double clamp(double t, double low, double high) { return fmin(fmax(t, low), high); }

static cp_frame frame_at(const cp_mesh *mesh, const cp_cell *cell, double u, double v) {
  const cp_basis basis = cp_basis_at(cell->type, u, v);
  return cp_mesh_frame(mesh, cell, &basis);
}

static cp_location location(const cp_mesh *mesh, uint32_t element, double u, double v, cp_xy point) {
  const cp_xy at = frame_at(mesh, &mesh->cells[element], u, v).at;
  return (cp_location){element, u, v, hypot(at.x - point.x, at.y - point.y)};
}

/* The place on one side of an element that is nearest to a point, by Gauss-Newton steps along it. */
static cp_location nearest_on_side(const cp_mesh *mesh, uint32_t element, size_t side, cp_xy point) {
  const cp_cell_kind *kind = &CP_CELL_KINDS[mesh->cells[element].type];
  const double *from = kind->at[side], *to = kind->at[side + 1 < kind->corners ? side + 1 : 0];
  const double du = to[0] - from[0], dv = to[1] - from[1];
  double t = 0.5;
  for (int step = 0; step < 6; step++) {
    const cp_frame f = frame_at(mesh, &mesh->cells[element], from[0] + t * du, from[1] + t * dv);
    const double x = f.du.x * du + f.dv.x * dv, y = f.du.y * du + f.dv.y * dv;
    t = clamp(t + ((point.x - f.at.x) * x + (point.y - f.at.y) * y) / (x * x + y * y), 0, 1);
  }
  return location(mesh, element, from[0] + t * du, from[1] + t * dv, point);
}

/* Newton's method on the element's map; if that ends outside, the nearest place on its sides. */
static cp_location nearest_in(const cp_mesh *mesh, uint32_t element, cp_xy point) {
  const size_t corners = CP_CELL_KINDS[mesh->cells[element].type].corners;
  double u = corners == 3 ? 1. / 3 : 0, v = u, change = 1;
  for (int step = 0; step < 20 && change > 1e-9; step++) {
    const cp_frame f = frame_at(mesh, &mesh->cells[element], u, v);
    const double x = point.x - f.at.x, y = point.y - f.at.y;
    const double du = (x * f.dv.y - y * f.dv.x) / f.jacobian, dv = (y * f.du.x - x * f.du.y) / f.jacobian;
    u += du;
    v += dv;
    change = fabs(du) + fabs(dv);
  }
  const bool inside = corners == 3 ? u >= 0 && v >= 0 && u + v <= 1 : fabs(u) <= 1 && fabs(v) <= 1;
  if (inside && change <= 1e-9) return (cp_location){element, u, v, 0};
  cp_location best = nearest_on_side(mesh, element, 0, point);
  for (size_t side = 1; side < corners; side++) {
    const cp_location other = nearest_on_side(mesh, element, side, point);
    if (other.distance < best.distance) best = other;
  }
  return best;
}

static void try_element(const cp_mesh *mesh, uint32_t element, const probe *probes, size_t n,
                        cp_location *found) {
  const cp_cell *cell = &mesh->cells[element];
  cp_xy low = mesh->nodes[cell->node[0]], high = low;
  for (size_t i = 1; i < CP_CELL_KINDS[cell->type].nodes; i++) {
    const cp_xy at = mesh->nodes[cell->node[i]];
    low = (cp_xy){fmin(low.x, at.x), fmin(low.y, at.y)};
    high = (cp_xy){fmax(high.x, at.x), fmax(high.y, at.y)};
  }
  const double reach = fmax(high.x - low.x, high.y - low.y) / 4;
  size_t first = 0;
  for (size_t last = n; first < last;) {
    const size_t half = (first + last) / 2;
    if (probes[half].at.x < low.x - reach)
      first = half + 1;
    else
      last = half;
  }
  for (const probe *p = probes + first; p < probes + n && p->at.x <= high.x + reach; p++) {
    if (p->at.y < low.y - reach || p->at.y > high.y + reach || found[p->index].distance == 0) continue;
    const cp_location here = nearest_in(mesh, element, p->at);
    if (here.distance <= reach && here.distance < found[p->index].distance) found[p->index] = here;
  }
}

cp_status cp_mesh_locate(const cp_mesh *mesh, size_t n, const double *x, const double *y, cp_location *found) {
  probe *probes = malloc((n + 1) * sizeof *probes);
  if (!probes) return CP_NO_MEMORY;
  size_t count = 0;
  for (size_t i = 0; i < n; i++) {
    found[i] = (cp_location){CP_ABSENT, 0, 0, INFINITY};
    if (isfinite(x[i]) && isfinite(y[i])) probes[count++] = (probe){{x[i], y[i]}, i};
  }
  qsort(probes, count, sizeof *probes, by_x);
  for (uint32_t e = 0; e < mesh->element_count; e++) try_element(mesh, e, probes, count, found);
  free(probes);
  return CP_OK;
}
