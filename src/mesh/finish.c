/* From cells as a file or a script gives them to the checked, ordered mesh that mesh.h promises. */
#include "mesh/mesh.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
  cp_mesh *mesh;  /* receives the cells anew */
  cp_cell *given; /* as they came */
  size_t given_count;
  uint32_t *became; /* each given cell's new index, or CP_ABSENT */
  uint32_t *number; /* each node's new index, or CP_ABSENT */
  cp_map sides;     /* from node, to node -> the element that has this side */
  cp_map edges;     /* two nodes, or a point's node twice -> its cell */
  cp_error *error;
} tidying;

static cp_status bad_cell(const tidying *t, const cp_cell *cell, const char *problem) {
  const cp_xy at = cp_mesh_centre(t->mesh, cell);
  return CP_FAIL(t->error, CP_BAD_INPUT, "element %" PRIu64 " near (%.6g, %.6g) %s", cell->tag, at.x, at.y,
                 problem);
}

static bool is_quadratic(const cp_cell *cell) {
  return CP_CELL_KINDS[cell->type].nodes > CP_CELL_KINDS[cell->type].corners;
}

static void reverse(uint32_t *node, size_t n) {
  for (size_t i = 0; i < n / 2; i++) {
    const uint32_t first = node[i];
    node[i] = node[n - 1 - i];
    node[n - 1 - i] = first;
  }
}

/* Turn an element anticlockwise, and insist that its map keeps one sign at its nodes and quadrature points. */
static cp_status orient(const tidying *t, cp_cell *cell) {
  const cp_cell_kind *kind = &CP_CELL_KINDS[cell->type];
  if (cp_mesh_measure(t->mesh, cell) < 0) {
    reverse(cell->node + 1, kind->corners - 1);
    if (is_quadratic(cell)) reverse(cell->node + kind->corners, kind->corners);
  }
  for (size_t k = 0; k < kind->points + (cell->type == CP_TRI3 ? 0 : kind->nodes); k++) {
    const double *at = k < kind->points ? kind->quadrature[k] : kind->at[k - kind->points];
    const cp_basis basis = cp_basis_at(cell->type, at[0], at[1]);
    const cp_frame f = cp_mesh_frame(t->mesh, cell, &basis);
    const double rounding = 1e-13 * (f.du.x * f.du.x + f.du.y * f.du.y + f.dv.x * f.dv.x + f.dv.y * f.dv.y);
    if (!(f.jacobian > rounding))
      return bad_cell(t, cell, cell->type == CP_TRI3 ? "has no area" : "is flat, twisted or not convex");
  }
  return CP_OK;
}

static cp_cell side_of(const cp_cell *element, size_t k) {
  const size_t corners = CP_CELL_KINDS[element->type].corners;
  cp_cell side = {element->tag, {element->node[k], element->node[k + 1 < corners ? k + 1 : 0]}, CP_LINE2};
  if (!is_quadratic(element)) return side;
  side.type = CP_LINE3;
  side.node[2] = element->node[corners + k];
  return side;
}

/* The side from node a to node b, if an element has it. */
static bool find_side(const tidying *t, uint32_t a, uint32_t b, cp_cell *side) {
  const uint32_t owner = cp_map_get(&t->sides, cp_pair_key(a, b));
  if (owner == CP_ABSENT) return false;
  const cp_cell *element = &t->mesh->cells[owner];
  size_t k = 0;
  while (element->node[k] != a) k++;
  *side = side_of(element, k);
  return true;
}

static bool same_nodes(const cp_cell *a, const cp_cell *b) {
  const size_t n = CP_CELL_KINDS[a->type].nodes;
  size_t shared = 0;
  for (size_t i = 0; a->type == b->type && i < n; i++)
    for (size_t j = 0; j < n; j++) shared += a->node[i] == b->node[j];
  return shared == n;
}

/* Gmsh 2.2 repeats an element for each group that it is in. Any other reuse of a side is an overlap. */
static cp_status add_element(tidying *t, cp_cell *cell, uint32_t *index) {
  cp_mesh *mesh = t->mesh;
  const cp_status status = orient(t, cell);
  if (status) return status;
  if (mesh->cell_count && is_quadratic(cell) != is_quadratic(mesh->cells))
    return bad_cell(t, cell, "differs in order from those before it: linear and quadratic elements cannot mix");
  *index = (uint32_t)mesh->cell_count;
  for (size_t k = 0; k < CP_CELL_KINDS[cell->type].corners; k++) {
    const cp_cell side = side_of(cell, k);
    const uint64_t key = cp_pair_key(side.node[0], side.node[1]);
    const uint32_t other = cp_map_get(&t->sides, key);
    if (other < mesh->cell_count && same_nodes(cell, &mesh->cells[other])) {
      *index = other;
      return CP_OK;
    }
    if (other != CP_ABSENT) return bad_cell(t, cell, "overlaps its neighbour: the mesh is folded there");
    if (!cp_map_put(&t->sides, key, *index)) return CP_NO_MEMORY;
  }
  for (size_t i = 0; i < CP_CELL_KINDS[cell->type].nodes; i++) t->number[cell->node[i]] = 0;
  return cp_mesh_add_cell(mesh, cell, t->error);
}

static uint64_t key_of(const cp_cell *cell) {
  return cp_edge_key(cell->node[0], cell->node[cell->type != CP_POINT]);
}

static cp_status add_once(tidying *t, const cp_cell *cell, uint32_t *index) {
  *index = cp_map_get(&t->edges, key_of(cell));
  if (*index != CP_ABSENT) return CP_OK;
  *index = (uint32_t)t->mesh->cell_count;
  return cp_map_put(&t->edges, key_of(cell), *index) ? cp_mesh_add_cell(t->mesh, cell, t->error) : CP_NO_MEMORY;
}

static cp_status add_outer_edges(tidying *t) {
  cp_mesh *mesh = t->mesh;
  cp_status status = CP_OK;
  for (size_t e = 0; e < mesh->element_count; e++)
    for (size_t k = 0; !status && k < CP_CELL_KINDS[mesh->cells[e].type].corners; k++) {
      const cp_cell side = side_of(&mesh->cells[e], k);
      cp_cell facing;
      uint32_t index;
      if (!find_side(t, side.node[1], side.node[0], &facing))
        status = add_once(t, &side, &index);
      else if (facing.node[2] != side.node[2])
        status = bad_cell(t, &mesh->cells[e], "and its neighbour have different nodes in the middle of a side");
    }
  mesh->outer_count = mesh->cell_count - mesh->element_count;
  return status;
}

/* Edges and points away from the body, such as the centre of an arc, are construction geometry. */
static cp_status add_edge_or_point(tidying *t, const cp_cell *cell, uint32_t *index) {
  for (size_t i = 0; i < CP_CELL_KINDS[cell->type].corners; i++)
    if (t->number[cell->node[i]] == CP_ABSENT) return CP_OK;
  cp_cell side = *cell;
  if (cell->type != CP_POINT && !find_side(t, cell->node[0], cell->node[1], &side) &&
      !find_side(t, cell->node[1], cell->node[0], &side))
    return bad_cell(t, cell, "is a line that is not the side of any triangle or quadrilateral");
  return add_once(t, &side, index);
}

static cp_status add_cells(tidying *t, size_t dimension) {
  cp_status status = CP_OK;
  for (size_t c = 0; !status && c < t->given_count; c++)
    if (CP_CELL_KINDS[t->given[c].type].dimension == dimension)
      status = dimension == 2 ? add_element(t, &t->given[c], &t->became[c])
                              : add_edge_or_point(t, &t->given[c], &t->became[c]);
  return status;
}

static void drop_unused_nodes(const tidying *t) {
  cp_mesh *mesh = t->mesh;
  uint32_t kept = 0;
  for (size_t i = 0; i < mesh->node_count; i++) {
    if (t->number[i] == CP_ABSENT) continue;
    mesh->nodes[kept] = mesh->nodes[i];
    t->number[i] = kept++;
  }
  mesh->node_count = kept;
  for (cp_cell *cell = mesh->cells; cell < mesh->cells + mesh->cell_count; cell++)
    for (size_t i = 0; i < CP_CELL_KINDS[cell->type].nodes; i++) cell->node[i] = t->number[cell->node[i]];
}

static cp_status settle_groups(const tidying *t) {
  cp_mesh *mesh = t->mesh;
  size_t *last_group = calloc(mesh->cell_count, sizeof *last_group);
  if (!last_group) return CP_NO_MEMORY;
  for (size_t g = 0; g < mesh->group_count; g++) {
    cp_group *group = &mesh->groups[g];
    const size_t given = group->count;
    group->count = 0;
    for (size_t k = 0; k < given; k++) {
      const uint32_t cell = t->became[group->cells[k]];
      if (cell == CP_ABSENT || last_group[cell] == g + 1) continue;
      last_group[cell] = g + 1;
      group->cells[group->count++] = cell;
    }
    if (!group->name[0]) snprintf(group->name, sizeof group->name, "%d", group->tag);
  }
  free(last_group);
  for (size_t g = 0; g < mesh->group_count; g++)
    for (const cp_group *a = &mesh->groups[g], *b = mesh->groups; b < a; b++)
      if (a->dimension == b->dimension && strcmp(a->name, b->name) == 0)
        return CP_FAIL(t->error, CP_BAD_INPUT, "two groups of one dimension are named '%s'", a->name);
  return CP_OK;
}

static cp_status tidy(tidying *t) {
  cp_mesh *mesh = t->mesh;
  for (size_t i = 0; i < mesh->node_count; i++)
    if (!(fabs(mesh->nodes[i].x) < 1e100 && fabs(mesh->nodes[i].y) < 1e100))
      return CP_FAIL(t->error, CP_BAD_INPUT, "a node is at (%g, %g)", mesh->nodes[i].x, mesh->nodes[i].y);
  cp_status status = add_cells(t, 2);
  if (status) return status;
  mesh->element_count = mesh->cell_count;
  if (!mesh->element_count)
    return CP_FAIL(t->error, CP_BAD_INPUT,
                   "there are no triangles or quadrilaterals (in Gmsh, mesh with -2, and if there is any "
                   "physical group, put the surfaces in a Physical Surface too)");
  status = add_outer_edges(t);
  if (!status) status = add_cells(t, 1);
  if (!status) status = add_cells(t, 0);
  if (status) return status;
  drop_unused_nodes(t);
  return settle_groups(t);
}

cp_status cp_mesh_finish(cp_mesh *mesh, cp_error *error) {
  tidying t = {.mesh = mesh, .given = mesh->cells, .given_count = mesh->cell_count, .error = error};
  const size_t indices = t.given_count + mesh->node_count + 1;
  t.became = malloc(indices * sizeof *t.became);
  if (!t.became) return CP_NO_MEMORY;
  memset(t.became, 0xff, indices * sizeof *t.became);
  t.number = t.became + t.given_count;
  mesh->cells = NULL;
  mesh->cell_count = mesh->cell_capacity = 0;
  const cp_status status = tidy(&t);
  cp_map_clear(&t.sides);
  cp_map_clear(&t.edges);
  free(t.became);
  free(t.given);
  return status;
}
