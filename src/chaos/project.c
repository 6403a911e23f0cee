/* Projection on a tensor grid, one variable at a time, so that the work is little more than the grid's size. */
#include "chaos/chaos.h"

#include <cblas.h>
#include <stdlib.h>

enum { BUFFER = 1 << 16 }; /* values worked on at once, unless one column is larger */

cp_status cp_grid_project(const cp_grid *grid, const double *values, size_t rows, size_t columns,
                          double *coefficients, size_t terms) {
  size_t points = 1, products = 1;
  for (size_t k = 0; k < grid->rank; k++) points *= grid->nodes[k], products *= grid->degrees[k];
  const size_t fit = BUFFER / points + 1, step = fit < columns ? fit : columns;
  double *work = calloc(2 * points * step, sizeof *work);
  if (!work) return CP_NO_MEMORY;
  for (size_t first = 0; first < columns; first += step) {
    const size_t width = columns - first < step ? columns - first : step;
    double *from = work, *to = work + points * step;
    for (size_t c = 0; c < width; c++)
      for (size_t i = 0; i < points; i++) from[i + c * points] = values[grid->row[i] + (first + c) * rows];
    size_t size = points * width;
    for (size_t k = 0; k < grid->rank; k++) { /* each product also moves its axis from the front to the back */
      const int nodes = (int)grid->nodes[k], degrees = (int)grid->degrees[k],
                rest = (int)(size / grid->nodes[k]);
      cblas_dgemm(CblasColMajor, CblasTrans, CblasTrans, rest, degrees, nodes, 1, from, nodes, grid->matrix[k],
                  degrees, 0, to, rest);
      size = (size_t)rest * grid->degrees[k];
      double *swap = from;
      from = to, to = swap;
    }
    for (size_t j = 0; j < products; j++)
      for (size_t c = 0; c < width; c++)
        coefficients[grid->term[j] + (first + c) * terms] += grid->factor * from[c + j * width];
  }
  free(work);
  return CP_OK;
}
