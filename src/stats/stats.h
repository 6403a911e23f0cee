/* The loops behind the statistics. NaN marks a failed sample and is passed over. */
#ifndef CP_STATS_H
#define CP_STATS_H

#include "base/status.h"

#include <stddef.h>

#define CP_POWERS 5

/* For x[n][pooled][points] (n fastest), the sums of (x - centre[point])^k, k = 0..4, as
 * sums[groups][points][k]. Row i belongs to group (first + i) % groups. */
void cp_stats_power_sums(const double *x, size_t n, size_t pooled, size_t points, const double *centre,
                         size_t first, size_t groups, double *sums);

/* Ranks from 1, with ties sharing their mean rank. order holds the positions (from 1) that sort x. */
void cp_stats_ranks(const double *x, const double *order, size_t n, double *ranks);

/* A Gaussian kernel estimate from ascending values, at any m places. */
void cp_stats_kde(const double *sorted, size_t n, double bandwidth, const double *at, size_t m,
                  double *density);

/* A histogram of fixed memory for a stream. Bins are 1/2048 of their distance from a centre, and each knows its
 * smallest and largest value, so every answer comes with exact bounds. It does not depend on the order of the
 * stream. */
typedef struct cp_sketch cp_sketch;

typedef struct {
  double count, low, high;
} cp_bin;

/* scale > 0 is the rough spread of the values. NULL when memory runs out. */
cp_sketch *cp_sketch_new(double centre, double scale);
void cp_sketch_free(cp_sketch *sketch);
cp_status cp_sketch_add(cp_sketch *sketch, const double *x, size_t n);

/* The next occupied bin in ascending order, or NULL. *cursor starts at 0. */
const cp_bin *cp_sketch_next(const cp_sketch *sketch, size_t *cursor);

#endif
