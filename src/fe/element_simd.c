/* Assembly and gradients for a batch, with each lane free to have its own geometry. */
#include "fe/lanes.h"

/* An element's nodes, relative to its first. */
typedef struct {
  size_t nodes;
  cp_vec radius, x[CP_CELL_NODES], y[CP_CELL_NODES];
} corners;

typedef struct {
  cp_vec xu, yu, xv, yv, jacobian;
} frame;

static inline void place(const cp_fe_body *body, const cp_cell *cell, bool moved, corners *c) {
  c->nodes = CP_CELL_KINDS[cell->type].nodes;
  cp_vec height = {0};
  c->radius = height;
  for (size_t i = 0; i < c->nodes; i++) {
    const uint32_t node = cell->node[i];
    const cp_vec x = moved ? ((const cp_vec *)body->x)[node] : cp_splat(body->mesh->nodes[node].x);
    const cp_vec y = moved ? ((const cp_vec *)body->y)[node] : cp_splat(body->mesh->nodes[node].y);
    if (i == 0) {
      c->radius = x;
      height = y;
    }
    c->x[i] = x - c->radius;
    c->y[i] = y - height;
  }
}

static inline frame frame_at(const corners *c, const cp_basis *basis) {
  frame f = {0};
  for (size_t i = 1; i < c->nodes; i++) {
    f.xu += basis->du[i] * c->x[i];
    f.yu += basis->du[i] * c->y[i];
    f.xv += basis->dv[i] * c->x[i];
    f.yv += basis->dv[i] * c->y[i];
  }
  f.jacobian = f.xu * f.yv - f.xv * f.yu;
  return f;
}

static inline cp_vec coefficient(const cp_fe_term *term, cp_vec scale, size_t place, const cp_fe_batch *batch) {
  return term->shape.data ? scale * cp_fe_gather(term->shape, place, batch) : scale;
}

const cp_cell *CP_SIMD_NAME(cp_fe_move)(cp_fe_body *body, const cp_fe_problem *problem,
                                        const cp_fe_batch *batch) {
  cp_vec *x = (cp_vec *)body->x, *y = (cp_vec *)body->y;
  const cp_mesh *mesh = body->mesh;
  for (size_t i = 0; i < body->n; i++) {
    x[i] = cp_splat(mesh->nodes[i].x);
    y[i] = cp_splat(mesh->nodes[i].y);
  }
  for (const cp_fe_term *term = problem->terms; term < problem->terms + problem->term_count; term++) {
    if (term->kind < CP_FE_SHIFT_X) continue;
    const cp_vec scale = cp_fe_gather(term->scale, 0, batch);
    cp_vec *along = term->kind == CP_FE_SHIFT_X ? x : y;
    for (size_t i = 0; i < body->n; i++) along[i] += coefficient(term, scale, i, batch);
  }
  for (const cp_cell *cell = mesh->cells; cell < mesh->cells + mesh->element_count; cell++) {
    corners c;
    place(body, cell, true, &c);
    cp_mask sound = ~(cp_mask){0};
    for (size_t q = 0; q < CP_CELL_KINDS[cell->type].points; q++)
      sound &= frame_at(&c, &body->at_point[cell->type][q]).jacobian > 0;
    for (size_t i = 0; cell->type != CP_TRI3 && i < c.nodes; i++)
      sound &= frame_at(&c, &body->at_node[cell->type][i]).jacobian > 0;
    for (size_t i = 0; body->axisymmetric && i < c.nodes; i++)
      sound &= (x[cell->node[i]] >= 0) | (x[cell->node[i]] >= mesh->nodes[cell->node[i]].x);
    if (cp_lanes_set(sound) != CP_FE_ALL_LANES) return cell;
  }
  return NULL;
}

/* Add one quadrature point's share of a term; `weight` has the coefficient and the rule's weight. */
static inline void add_point(cp_fe_body *body, const cp_cell *cell, const corners *c, const cp_basis *basis,
                             cp_fe_kind kind, cp_vec weight, const uint32_t *slots) {
  cp_vec *store = (cp_vec *)body->store;
  const frame f = frame_at(c, basis);
  if (body->axisymmetric) {
    cp_vec radius = c->radius;
    for (size_t i = 1; i < c->nodes; i++) radius += basis->value[i] * c->x[i];
    weight *= CP_TWO_PI * radius;
  }
  if (kind == CP_FE_CONDUCTION) {
    cp_vec gx[CP_CELL_NODES], gy[CP_CELL_NODES]; /* the gradients times the Jacobian */
    weight /= f.jacobian;
    for (size_t i = 0; i < c->nodes; i++) {
      gx[i] = basis->du[i] * f.yv - basis->dv[i] * f.yu;
      gy[i] = basis->dv[i] * f.xu - basis->du[i] * f.xv;
      const cp_vec wx = weight * gx[i], wy = weight * gy[i];
      for (size_t j = 0; j <= i; j++) store[*slots++] += wx * gx[j] + wy * gy[j];
    }
    return;
  }
  weight *= CP_CELL_KINDS[cell->type].dimension == 2 ? f.jacobian : cp_sqrt(f.xu * f.xu + f.yu * f.yu);
  for (size_t i = 0; i < c->nodes; i++) {
    const cp_vec share = weight * basis->value[i];
    if (kind == CP_FE_LOAD) store[cp_fe_load_slot(body, cell->node[i])] += share;
    for (size_t j = 0; kind == CP_FE_EXCHANGE && j <= i; j++) store[*slots++] += share * basis->value[j];
  }
}

static void add_by_cells(cp_fe_body *body, const cp_fe_term *term, cp_vec scale, const cp_fe_batch *batch) {
  const uint32_t *slots = term->part->slots;
  for (size_t k = 0, point = 0; k < term->part->cell_count; k++) {
    const cp_cell *cell = cp_fe_cell(body, term->part, k);
    const cp_cell_kind *rule = &CP_CELL_KINDS[cell->type];
    corners c;
    place(body, cell, batch->moved, &c);
    for (size_t q = 0; q < rule->points; q++) {
      const cp_vec value = coefficient(term, scale, cell->type == CP_LINE2 ? point : point + q, batch);
      add_point(body, cell, &c, &body->at_point[cell->type][q], term->kind, value * rule->quadrature[q][2],
                slots);
    }
    point += cp_fe_cell_points(cell->type);
    slots += c.nodes * (c.nodes + 1) / 2;
  }
}

static void add_by_stencil(cp_vec *store, const cp_fe_term *term, cp_vec scale, const cp_fe_batch *batch) {
  const cp_fe_values shape = term->shape;
  const cp_fe_stencil stencil = term->part->stencils[term->kind][shape.data != NULL];
  const struct cp_fe_entry *e = stencil.entries, *end = e + stencil.count;
  if (!shape.data)
    for (; e < end; e++) store[e->slot] += e->weight * scale;
  else if (!shape.per_sample)
    for (; e < end; e++) store[e->slot] += (e->weight * shape.data[e->place]) * scale;
  else
    for (; e < end; e++) store[e->slot] += (e->weight * cp_fe_gather(shape, e->place, batch)) * scale;
}

void CP_SIMD_NAME(cp_fe_assemble)(cp_fe_body *body, const cp_fe_problem *problem, const cp_fe_batch *batch) {
  memset(body->store, 0, body->start[body->n] * sizeof(cp_vec));
  for (const cp_fe_term *term = problem->terms; term < problem->terms + problem->term_count; term++) {
    const cp_vec scale = cp_fe_gather(term->scale, 0, batch);
    if (cp_fe_has_stencil(term) && (!batch->moved || term->kind >= CP_FE_PIN))
      add_by_stencil((cp_vec *)body->store, term, scale, batch);
    else if (term->kind < CP_FE_PIN)
      add_by_cells(body, term, scale, batch);
  }
}

static cp_vec steepest_triangle(const cp_fe_body *body) {
  const cp_vec *T = (const cp_vec *)body->field;
  cp_vec square = {0};
  for (const cp_fe_triangle *t = body->triangles, *end = t + body->mesh->element_count; t < end; t++) {
    const cp_vec first = T[t->node[1]] - T[t->node[0]], second = T[t->node[2]] - T[t->node[0]];
    const cp_vec along = t->a * first, across = t->b * first + t->c * second;
    square = cp_fe_larger(square, along * along + across * across);
  }
  return cp_sqrt(square);
}

void CP_SIMD_NAME(cp_fe_scan_gradients)(const cp_fe_body *body, const cp_fe_part *part, bool moved,
                                        double *largest, double *sums) {
  const cp_vec *T = (const cp_vec *)body->field;
  cp_vec square = {0};
  for (size_t k = 0; k < part->cell_count; k++) {
    const cp_cell *cell = cp_fe_cell(body, part, k);
    corners c;
    place(body, cell, moved, &c);
    for (size_t site = 0; site < (sums ? c.nodes : cp_fe_cell_sites(cell->type)); site++) {
      const cp_basis *basis = &body->at_node[cell->type][site];
      const frame f = frame_at(&c, basis);
      cp_vec tu = {0}, tv = {0};
      for (size_t i = 1; i < c.nodes; i++) {
        const cp_vec rise = T[cell->node[i]] - T[cell->node[0]];
        tu += basis->du[i] * rise;
        tv += basis->dv[i] * rise;
      }
      const cp_vec inverse = 1 / f.jacobian;
      const cp_vec gx = (tu * f.yv - tv * f.yu) * inverse, gy = (tv * f.xu - tu * f.xv) * inverse;
      square = cp_fe_larger(square, gx * gx + gy * gy);
      if (!sums) continue;
      ((cp_vec *)sums)[2 * cell->node[site]] += gx;
      ((cp_vec *)sums)[2 * cell->node[site] + 1] += gy;
    }
  }
  cp_store(largest, cp_sqrt(square));
}

void CP_SIMD_NAME(cp_fe_peaks)(const cp_fe_body *body, bool moved, double *peaks) {
  const cp_vec *T = (const cp_vec *)body->field;
  cp_vec high = T[0], low = T[0], poison = {0}; /* NaN if any temperature is not finite */
  for (size_t i = 0; i < body->n; i++) {
    high = cp_fe_larger(high, T[i]);
    low = cp_fe_smaller(low, T[i]);
    poison += 0 * T[i];
  }
  cp_store(peaks, high + poison);
  cp_store(peaks + CP_LANES, low);
  if (body->triangles && !moved)
    cp_store(peaks + 2 * CP_LANES, steepest_triangle(body));
  else
    CP_SIMD_NAME(cp_fe_scan_gradients)(body, body->parts[0], moved, peaks + 2 * CP_LANES, NULL);
}
