/* The order of work for the lanes: the columns as panels, and the slots that each panel updates. */
#include "fe/body.h"

#include <stdlib.h>

#define WINDOW 500 /* slots, which about fill the nearest cache */

int cp_fe_by_key(const void *a, const void *b) {
  return (*(const uint64_t *)a > *(const uint64_t *)b) - (*(const uint64_t *)a < *(const uint64_t *)b);
}

static size_t below(const cp_fe_body *body, size_t j) { return body->start[j + 1] - body->start[j] - 2; }

/* The first column that a column updates; n if there is none. */
static size_t parent(const cp_fe_body *body, size_t j) {
  return below(body, j) ? body->column[body->row[body->start[j] + 1]] : body->n;
}

/* A long column takes in the next one if its rows are that column and that column's rows. */
static size_t panel_width(const cp_fe_body *body, size_t first) {
  size_t j = first;
  while (j - first + 1 < CP_FE_WIDEST && below(body, j) > 3 && parent(body, j) == j + 1 &&
         below(body, j) == below(body, j + 1) + 1)
    j++;
  return j - first + 1;
}

/* In CHOLMOD's order a panel mostly waits for the one before it. So within a window, those go together that are
 * equally far from the leaves of the elimination tree and of one size: they overlap in the processor's
 * pipeline, and take the same branches. Returns the column after the window. */
static size_t list_window(cp_fe_body *body, size_t from, uint64_t *keys, uint16_t *height) {
  size_t count = 0, end = from;
  for (size_t width; end < body->n && body->start[end] - body->start[from] < WINDOW; end += width) {
    width = panel_width(body, end);
    uint64_t own = 0;
    for (size_t c = 0; c < width; c++) own = height[end + c] > own ? height[end + c] : own;
    const size_t next = parent(body, end + width - 1);
    if (height[next] <= own) height[next] = (uint16_t)(own + 1);
    keys[count++] = cp_pair_key((uint32_t)((own * 8 + width) * 65536 + below(body, end)), body->start[end]);
  }
  qsort(keys, count, sizeof *keys, cp_fe_by_key);
  for (const uint64_t *key = keys; key < keys + count; key++)
    body->panels[body->panel_count++] = (cp_fe_panel){(uint32_t)*key, (uint16_t)(*key >> 32), *key >> 48 & 7};
  for (size_t j = from; j < end; j++) height[parent(body, j)] = 0;
  return end;
}

/* For each row of the panel's last column, the entries with that row and those after it. */
static uint32_t *list_updates(const cp_fe_body *body, const cp_fe_panel *panel, uint32_t *next) {
  const uint32_t load = panel->slot + panel->below + 1;
  for (uint32_t a = panel->slot + panel->width; a < load; a++) {
    uint32_t slot = body->start[body->column[body->row[a]]];
    for (uint32_t b = a; b < load; b++) {
      while (body->row[slot] != body->row[b]) slot++;
      *next++ = cp_fe_offset(body, slot);
    }
    *next++ = cp_fe_offset(body, cp_fe_load_slot(body, body->row[a]));
  }
  return next;
}

bool cp_fe_schedule(cp_fe_body *body) {
  uint64_t *keys = malloc(body->n * sizeof *keys);
  uint16_t *height = calloc(body->n + 1, sizeof *height);
  body->panels = keys && height ? calloc(body->n, sizeof *body->panels) : NULL;
  for (size_t from = 0; body->panels && from < body->n;) from = list_window(body, from, keys, height);
  free(keys);
  free(height);
  if (!body->panels) return false;
  size_t count = 1;
  for (size_t k = 0; k < body->panel_count; k++) {
    const size_t rows = body->panels[k].below + 1U - body->panels[k].width;
    count += rows * (rows + 3) / 2;
  }
  uint32_t *next = body->updates = malloc(count * sizeof *next);
  for (size_t k = 0; next && k < body->panel_count; k++) next = list_updates(body, &body->panels[k], next);
  return next != NULL;
}
