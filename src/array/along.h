/* Work along one axis of stored values. All buffers come from the pool, so they are padded for whole vectors.
 */
#ifndef CP_ALONG_H
#define CP_ALONG_H

#include "array/ops.h"
#include "array/shape.h"
#include "base/status.h"

/* Fold the axis away with add, mul, min or max. length >= 1. */
void cp_along_reduce(const double *in, cp_span span, cp_op op, double *out);

/* The running fold: out has the shape of in. */
void cp_along_scan(const double *in, cp_span span, cp_op op, double *out);

/* The position, from 1, of the first smallest (CP_OP_min) or largest value; NaN if there is a NaN. */
void cp_along_locate(const double *in, cp_span span, cp_op op, double *out);

/* Copy `count` positions, starting at `from` in `in`, to those starting at `to` in `out`. */
void cp_along_copy(const double *in, cp_span span, size_t from, size_t count, double *out, size_t out_length,
                   size_t to);

/* Sort ascending and stably, NaN last. Gives the values, or with `positions` where they came from (from 1). */
cp_status cp_along_sort(const double *in, cp_span span, bool positions, double *out);

#endif
