/* Ranges and reductions that are taken while a deferred array is computed, and so save a trip through memory.
 */
#include "array/along.h"
#include "array/array.h"

#include <math.h>
#include <string.h>

#define SMALLEST_FUSED 16384 /* a smaller array is better stored, in case it is needed again */

static void range_tile(void *context, const double *const *in, double *const *out, size_t first, size_t n) {
  (void)out, (void)first;
  CP_SIMD_CALL(cp_widen_range)(in[0], n, context);
}

cp_status cp_array_range(cp_array *array, double range[2]) {
  if (array->ranged != CP_RANGE_EXACT) {
    array->ranged = CP_RANGE_UNKNOWN;
    array->range[0] = INFINITY;
    array->range[1] = -INFINITY;
    cp_status status = CP_OK;
    if (array->data)
      CP_SIMD_CALL(cp_widen_range)(array->data, array->size, array->range);
    else /* what is checked is about to be used, so it is stored */
      status = cp_array_store(array, range_tile, array->range);
    if (status != CP_OK) return status;
  }
  array->ranged = CP_RANGE_EXACT;
  memcpy(range, array->range, sizeof array->range);
  return CP_OK;
}

typedef struct {
  cp_span span;
  cp_op_kernel *fold;
  double *out;
} reduction;

static void reduce_tile(void *context, const double *const *in, double *const *out, size_t first, size_t n) {
  const reduction *r = context;
  (void)out;
  for (size_t done = 0, count; done < n; done += count) {
    /* An array's size fits 32 bits, and such division is several times faster. */
    const uint32_t inner = (uint32_t)r->span.inner, length = (uint32_t)r->span.length,
                   at = (uint32_t)(first + done);
    const uint32_t row = at / inner, place = at % inner;
    double *to = r->out + (size_t)(row / length) * inner + place;
    count = r->span.inner - place < n - done ? r->span.inner - place : n - done;
    const cp_run so_far = {to, 1}, next = {in[0] + done, 1};
    if (row % length == 0)
      memcpy(to, next.at, count * sizeof *to);
    else
      r->fold(to, (const cp_run *const[3]){&so_far, &next, NULL}, count);
  }
}

cp_status cp_array_reduce(cp_array *array, cp_span span, cp_op op, double *out) {
  const bool whole_vectors = span.inner > 1 && array->shape.length[0] % CP_MAX_LANES == 0;
  if (!array->data && whole_vectors && array->size >= SMALLEST_FUSED) {
    reduction r = {span, CP_SIMD_CALL(cp_op_kernel_for)(op), out};
    return cp_array_map(array->pool, &array->shape, &(cp_operand){array, 0}, 1, NULL, 0, reduce_tile, &r);
  }
  const cp_status status = cp_array_force(array);
  if (status == CP_OK) cp_along_reduce(array->data, span, op, out);
  return status;
}
