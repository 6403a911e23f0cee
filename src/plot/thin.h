/* Choosing the points of a large series that make a visible difference to its picture. */
#ifndef CP_THIN_H
#define CP_THIN_H

#include "base/status.h"

#include <stdbool.h>
#include <stddef.h>

/* Of each stretch of points within one of `columns` strips across the range of x, mark the first, the last, the
 * lowest and the highest, which draw the same line (Jugel et al., "M4", VLDB 2014). Gaps stay gaps. Marks are
 * added to keep[n]. */
void cp_thin_line(size_t n, const double *x, const double *y, size_t columns, bool *keep);

/* Mark about `spread` evenly spaced points, which show the density, and every point that falls in a cell of a
 * cells x cells grid where none is marked yet, so that no outlier is lost. */
cp_status cp_thin_points(size_t n, const double *x, const double *y, size_t cells, size_t spread, bool *keep);

#endif
