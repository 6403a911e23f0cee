/* Storage and measures of a mesh. */
#include "mesh/mesh.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

cp_mesh *cp_mesh_new(void) { return calloc(1, sizeof(cp_mesh)); }

void cp_mesh_free(cp_mesh *mesh) {
  if (!mesh) return;
  for (size_t g = 0; g < mesh->group_count; g++) free(mesh->groups[g].cells);
  free(mesh->groups);
  free(mesh->cells);
  free(mesh->nodes);
  free(mesh);
}

/* The items with room for one more, or NULL. */
static void *with_room(void *items, size_t count, size_t *capacity, size_t size) {
  if (count < *capacity) return items;
  void *larger = realloc(items, (2 * count + 8) * size);
  if (larger) *capacity = 2 * count + 8;
  return larger;
}

cp_status cp_mesh_add_node(cp_mesh *mesh, cp_xy at, cp_error *error) {
  if (mesh->node_count == CP_MESH_MAX_NODES)
    return CP_FAIL(error, CP_TOO_LARGE, "a mesh may have at most %zu nodes", CP_MESH_MAX_NODES);
  cp_xy *nodes = with_room(mesh->nodes, mesh->node_count, &mesh->node_capacity, sizeof *nodes);
  if (!nodes) return CP_NO_MEMORY;
  mesh->nodes = nodes;
  nodes[mesh->node_count++] = at;
  return CP_OK;
}

cp_status cp_mesh_add_cell(cp_mesh *mesh, const cp_cell *cell, cp_error *error) {
  if (mesh->cell_count == CP_MESH_MAX_CELLS)
    return CP_FAIL(error, CP_TOO_LARGE, "a mesh may have at most %zu elements and edges", CP_MESH_MAX_CELLS);
  cp_cell *cells = with_room(mesh->cells, mesh->cell_count, &mesh->cell_capacity, sizeof *cells);
  if (!cells) return CP_NO_MEMORY;
  mesh->cells = cells;
  cells[mesh->cell_count++] = *cell;
  return CP_OK;
}

cp_status cp_mesh_add_group(cp_mesh *mesh, size_t dimension, int tag, const char *name, cp_error *error) {
  if (mesh->group_count == CP_MESH_MAX_GROUPS)
    return CP_FAIL(error, CP_TOO_LARGE, "a mesh may have at most %zu groups", CP_MESH_MAX_GROUPS);
  if (strlen(name) >= CP_GROUP_NAME)
    return CP_FAIL(error, CP_TOO_LARGE, "a group's name may have at most %d bytes", CP_GROUP_NAME - 1);
  cp_group *groups = with_room(mesh->groups, mesh->group_count, &mesh->group_capacity, sizeof *groups);
  if (!groups) return CP_NO_MEMORY;
  mesh->groups = groups;
  cp_group *group = &groups[mesh->group_count++];
  *group = (cp_group){.dimension = dimension, .tag = tag};
  snprintf(group->name, sizeof group->name, "%s", name);
  return CP_OK;
}

cp_status cp_mesh_add_member(cp_mesh *mesh, size_t group, size_t cell, cp_error *error) {
  if (mesh->member_count == CP_MESH_MAX_CELLS)
    return CP_FAIL(error, CP_TOO_LARGE, "the groups may have at most %zu members in all", CP_MESH_MAX_CELLS);
  cp_group *to = &mesh->groups[group];
  uint32_t *cells = with_room(to->cells, to->count, &to->capacity, sizeof *cells);
  if (!cells) return CP_NO_MEMORY;
  to->cells = cells;
  cells[to->count++] = (uint32_t)cell;
  mesh->member_count++;
  return CP_OK;
}

cp_mesh *cp_mesh_copy(const cp_mesh *mesh) {
  cp_mesh *copy = cp_mesh_new();
  cp_status status = copy ? CP_OK : CP_NO_MEMORY;
  for (size_t i = 0; !status && i < mesh->node_count; i++)
    status = cp_mesh_add_node(copy, mesh->nodes[i], NULL);
  for (size_t c = 0; !status && c < mesh->cell_count; c++)
    status = cp_mesh_add_cell(copy, &mesh->cells[c], NULL);
  for (size_t g = 0; !status && g < mesh->group_count; g++) {
    const cp_group *group = &mesh->groups[g];
    status = cp_mesh_add_group(copy, group->dimension, group->tag, group->name, NULL);
    for (size_t k = 0; !status && k < group->count; k++)
      status = cp_mesh_add_member(copy, g, group->cells[k], NULL);
  }
  if (status) {
    cp_mesh_free(copy);
    return NULL;
  }
  copy->element_count = mesh->element_count;
  copy->outer_count = mesh->outer_count;
  return copy;
}

cp_frame cp_mesh_frame(const cp_mesh *mesh, const cp_cell *cell, const cp_basis *basis) {
  const cp_cell_kind *kind = &CP_CELL_KINDS[cell->type];
  const cp_xy origin = mesh->nodes[cell->node[0]]; /* differences keep their digits far from (0, 0) */
  cp_frame frame = {.at = origin};
  for (size_t i = 1; i < kind->nodes; i++) {
    const double x = mesh->nodes[cell->node[i]].x - origin.x, y = mesh->nodes[cell->node[i]].y - origin.y;
    frame.at = (cp_xy){frame.at.x + basis->value[i] * x, frame.at.y + basis->value[i] * y};
    frame.du = (cp_xy){frame.du.x + basis->du[i] * x, frame.du.y + basis->du[i] * y};
    frame.dv = (cp_xy){frame.dv.x + basis->dv[i] * x, frame.dv.y + basis->dv[i] * y};
  }
  frame.jacobian =
      kind->dimension == 2 ? frame.du.x * frame.dv.y - frame.dv.x * frame.du.y : hypot(frame.du.x, frame.du.y);
  return frame;
}

double cp_mesh_measure(const cp_mesh *mesh, const cp_cell *cell) {
  const cp_cell_kind *kind = &CP_CELL_KINDS[cell->type];
  double sum = kind->dimension == 0;
  for (size_t q = 0; q < kind->points; q++) {
    const cp_basis basis = cp_basis_at(cell->type, kind->quadrature[q][0], kind->quadrature[q][1]);
    sum += kind->quadrature[q][2] * cp_mesh_frame(mesh, cell, &basis).jacobian;
  }
  return sum;
}

cp_xy cp_mesh_centre(const cp_mesh *mesh, const cp_cell *cell) {
  const size_t corners = CP_CELL_KINDS[cell->type].corners;
  cp_xy sum = {0, 0};
  for (size_t i = 0; i < corners; i++)
    sum = (cp_xy){sum.x + mesh->nodes[cell->node[i]].x, sum.y + mesh->nodes[cell->node[i]].y};
  return (cp_xy){sum.x / (double)corners, sum.y / (double)corners};
}

static uint32_t root_of(uint32_t *parent, uint32_t node) {
  while (parent[node] != node) node = parent[node] = parent[parent[node]];
  return node;
}

size_t cp_mesh_pieces(const cp_mesh *mesh, uint32_t *piece) {
  for (uint32_t i = 0; i < mesh->node_count; i++) piece[i] = i;
  for (const cp_cell *cell = mesh->cells; cell < mesh->cells + mesh->element_count; cell++)
    for (size_t i = 1; i < CP_CELL_KINDS[cell->type].nodes; i++) {
      const uint32_t a = root_of(piece, cell->node[0]), b = root_of(piece, cell->node[i]);
      piece[a > b ? a : b] = a > b ? b : a;
    }
  uint32_t count = 0; /* a parent comes before its children, so it has its final number by then */
  for (uint32_t i = 0; i < mesh->node_count; i++) piece[i] = piece[i] == i ? count++ : piece[piece[i]];
  return count;
}

cp_status cp_mesh_cracks(const cp_mesh *mesh, size_t *count, cp_xy *at) {
  const cp_cell *edges = mesh->cells + mesh->element_count;
  const cp_xy origin = mesh->nodes[0];
  double extent = 0;
  for (size_t i = 0; i < mesh->node_count; i++)
    extent = fmax(extent, fmax(fabs(mesh->nodes[i].x - origin.x), fabs(mesh->nodes[i].y - origin.y)));
  cp_map seen = {0};
  bool stored = true;
  *count = 0;
  for (size_t e = 0; stored && e < mesh->outer_count; e++) {
    const cp_xy centre = cp_mesh_centre(mesh, &edges[e]);
    const uint64_t key = cp_pair_key((uint32_t)(1e8 * (2 + (centre.x - origin.x) / extent) + 0.37),
                                     (uint32_t)(1e8 * (2 + (centre.y - origin.y) / extent) + 0.37));
    if (cp_map_get(&seen, key) != CP_ABSENT && ++*count == 1) *at = centre;
    stored = cp_map_put(&seen, key, 0);
  }
  cp_map_clear(&seen);
  return stored ? CP_OK : CP_NO_MEMORY;
}
