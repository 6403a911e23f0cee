#include "stats/stats.h"

#include "array/piecewise.h"

#include <math.h>

#define STRIP                                                                                                  \
  4096 /* rows summed at a time: they stay in cache for every group, and the rounding error stays small */

static void add_powers(const double *x, size_t from, size_t to, size_t step, double centre, double *sums,
                       size_t stride) {
  double s0 = 0, s1 = 0, s2 = 0, s3 = 0, s4 = 0;
  for (size_t i = from; i < to; i += step) {
    if (isnan(x[i])) continue;
    const double d = x[i] - centre, d2 = d * d;
    s0 += 1, s1 += d, s2 += d2, s3 += d2 * d, s4 += d2 * d2;
  }
  sums[0] += s0, sums[stride] += s1, sums[2 * stride] += s2, sums[3 * stride] += s3, sums[4 * stride] += s4;
}

void cp_stats_power_sums(const double *x, size_t n, size_t pooled, size_t points, const double *centre,
                         size_t first, size_t groups, double *sums) {
  for (size_t k = 0; k < groups * points * CP_POWERS; k++) sums[k] = 0;
  for (size_t column = 0; column < pooled * points; column++, x += n) {
    const size_t point = column / pooled;
    for (size_t start = 0; start < n; start += STRIP) {
      const size_t end = n - start < STRIP ? n : start + STRIP;
      for (size_t i = start; i < end && i < start + groups; i++)
        add_powers(x, i, end, groups, centre[point], sums + point * groups + (first + i) % groups,
                   groups * points);
    }
  }
}

void cp_stats_ranks(const double *x, const double *order, size_t n, double *ranks) {
  for (size_t from = 0, to; from < n; from = to) {
    const double value = x[(size_t)order[from] - 1];
    for (to = from + 1; to < n && x[(size_t)order[to] - 1] == value;) to++;
    for (size_t i = from; i < to; i++)
      ranks[(size_t)order[i] - 1] = isnan(value) ? NAN : (double)(from + to + 1) / 2;
  }
}

void cp_stats_kde(const double *sorted, size_t n, double bandwidth, const double *at, size_t m,
                  double *density) {
  const double reach = 8.5 * bandwidth; /* the kernel is below 1e-15 of its peak beyond */
  for (size_t j = 0; j < m; j++) {
    double sum = 0;
    for (size_t i = cp_count_at_most(sorted, n, at[j] - reach); i < n && sorted[i] <= at[j] + reach; i++) {
      const double z = (sorted[i] - at[j]) / bandwidth;
      sum += exp(-z * z / 2);
    }
    density[j] = sum / ((double)n * bandwidth * sqrt(2 * M_PI));
  }
}
