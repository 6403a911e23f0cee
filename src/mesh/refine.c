/* Uniform refinement and changes of order. New nodes follow the old element's map, so curved sides stay curved.
 */
#include "mesh/mesh.h"

#include <stdlib.h>

/* The corners of each child, as nodes of the fully quadratic parent; first of all, the parent left whole. */
static const size_t CHILDREN[5][5][4] = {
    [1] = {{0}, {0}},
    [2] = {{0, 1}, {0, 2}, {2, 1}},
    [3] = {{0, 1, 2}, {0, 3, 5}, {3, 1, 4}, {5, 4, 2}, {3, 4, 5}},
    [4] = {{0, 1, 2, 3}, {0, 4, 8, 7}, {4, 1, 5, 8}, {8, 5, 2, 6}, {7, 8, 6, 3}},
};
static const cp_cell_type LINEAR[] = {[1] = CP_POINT, CP_LINE2, CP_TRI3, CP_QUAD4};
static const cp_cell_type QUADRATIC[] = {[1] = CP_POINT, CP_LINE3, CP_TRI6, CP_QUAD9};

typedef struct {
  const cp_mesh *old;
  cp_mesh *new;
  cp_map middles; /* two nodes -> the new node between them */
  cp_status status;
  cp_error *error;
} remeshing;

/* The node between nodes a and b, made if need be where the parent maps (u, v). */
static uint32_t middle(remeshing *r, const cp_cell *parent, uint32_t a, uint32_t b, double u, double v) {
  uint32_t node = cp_map_get(&r->middles, cp_edge_key(a, b));
  if (node != CP_ABSENT || r->status) return node;
  const cp_basis basis = cp_basis_at(parent->type, u, v);
  node = (uint32_t)r->new->node_count;
  r->status = cp_mesh_add_node(r->new, cp_mesh_frame(r->old, parent, &basis).at, r->error);
  if (!r->status && !cp_map_put(&r->middles, cp_edge_key(a, b), node)) r->status = CP_NO_MEMORY;
  return node;
}

/* Give a cell, whose corners are the parent's nodes `corner`, the further nodes of another type. */
static void raise_order(remeshing *r, const cp_cell *parent, const size_t *corner, cp_cell *cell,
                        cp_cell_type type) {
  const cp_cell_kind *kind = &CP_CELL_KINDS[type];
  for (size_t i = CP_CELL_KINDS[cell->type].nodes; i < kind->nodes; i++) {
    const size_t side = i - kind->corners; /* a quadrilateral's centre is the middle of a diagonal */
    const size_t a = i == 8 ? 0 : side, b = i == 8 ? 2 : side + 1 < kind->corners ? side + 1 : 0;
    const double *from = kind->at[corner[a]], *to = kind->at[corner[b]];
    cell->node[i] =
        middle(r, parent, cell->node[a], cell->node[b], (from[0] + to[0]) / 2, (from[1] + to[1]) / 2);
  }
  cell->type = type;
}

static void add_children(remeshing *r, const cp_cell *parent) {
  const cp_cell_kind *kind = &CP_CELL_KINDS[parent->type];
  const size_t corners = kind->corners;
  cp_cell full = *parent;
  raise_order(r, parent, CHILDREN[corners][0], &full, QUADRATIC[corners]);
  for (size_t k = 1; !r->status && k <= (size_t)1 << kind->dimension; k++) {
    cp_cell child = {parent->tag, {0}, LINEAR[corners]};
    for (size_t i = 0; i < corners; i++) child.node[i] = full.node[CHILDREN[corners][k][i]];
    raise_order(r, parent, CHILDREN[corners][k], &child, parent->type);
    if (!r->status) r->status = cp_mesh_add_cell(r->new, &child, r->error);
  }
}

static cp_status finish(remeshing *r, cp_mesh **result) {
  cp_map_clear(&r->middles);
  if (!r->status) r->status = cp_mesh_finish(r->new, r->error);
  if (r->status) cp_mesh_free(r->new);
  *result = r->status ? NULL : r->new;
  return r->status;
}

cp_status cp_mesh_refine(const cp_mesh *mesh, cp_mesh **finer, cp_error *error) {
  remeshing r = {mesh, cp_mesh_new(), {0}, CP_OK, error};
  size_t *first = malloc((mesh->cell_count + 1) * sizeof *first); /* of each cell's children */
  if (!r.new || !first) r.status = CP_NO_MEMORY;
  for (size_t i = 0; !r.status && i < mesh->node_count; i++)
    r.status = cp_mesh_add_node(r.new, mesh->nodes[i], error);
  for (size_t c = 0; !r.status && c < mesh->cell_count; c++) {
    first[c] = r.new->cell_count;
    add_children(&r, &mesh->cells[c]);
  }
  for (size_t g = 0; !r.status && g < mesh->group_count; g++) {
    const cp_group *group = &mesh->groups[g];
    r.status = cp_mesh_add_group(r.new, group->dimension, group->tag, group->name, error);
    for (size_t k = 0; k < group->count; k++)
      for (size_t child = 0; !r.status && child < (size_t)1 << group->dimension; child++)
        r.status = cp_mesh_add_member(r.new, g, first[group->cells[k]] + child, error);
  }
  free(first);
  return finish(&r, finer);
}

cp_status cp_mesh_with_order(const cp_mesh *mesh, size_t order, cp_mesh **changed, cp_error *error) {
  remeshing r = {mesh, cp_mesh_copy(mesh), {0}, CP_OK, error};
  if (!r.new) return CP_NO_MEMORY;
  for (size_t c = 0; c < mesh->cell_count; c++) {
    cp_cell *cell = &r.new->cells[c];
    const size_t corners = CP_CELL_KINDS[cell->type].corners;
    if (order == 1)
      cell->type = LINEAR[corners];
    else if (cell->type == LINEAR[corners])
      raise_order(&r, &mesh->cells[c], CHILDREN[corners][0], cell, QUADRATIC[corners]);
  }
  return finish(&r, changed);
}
