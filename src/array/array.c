#include "array/array.h"

#include <stdlib.h>

/* Bounds the recursion, the planning time and the memory that one deferred array can pin. */
#define MAX_WEIGHT 128

size_t cp_op_arguments(cp_op op) {
#define ARGUMENTS(name, arguments, value) arguments,
  static const size_t COUNT[] = {CP_OPS(ARGUMENTS)};
  return COUNT[op];
}

static cp_array *new_header(cp_pool *pool, const cp_shape *shape) {
  const size_t size = cp_shape_size(shape);
  cp_array *array = size == SIZE_MAX ? NULL : malloc(sizeof *array);
  if (!array) return NULL;
  *array = (cp_array){.shape = *shape, .size = size, .pool = pool, .references = 1};
  pool->live_bytes += sizeof *array;
  return array;
}

cp_array *cp_array_new(cp_pool *pool, const cp_shape *shape) {
  cp_array *array = new_header(pool, shape);
  if (array && !(array->data = cp_pool_take(pool, array->size))) {
    cp_array_release(array);
    return NULL;
  }
  return array;
}

/* A much smaller argument is evaluated in a pass of its own, and pins little. */
static size_t weight_of(const cp_operand *args, size_t count, size_t size) {
  size_t weight = 1;
  for (size_t k = 0; k < count; k++)
    if (args[k].array && args[k].array->size >= size / 4) weight += args[k].array->weight;
  return weight;
}

cp_array *cp_array_apply(cp_pool *pool, const cp_shape *shape, cp_op op, const cp_operand *args) {
  const size_t count = cp_op_arguments(op), size = cp_shape_size(shape);
  for (size_t k = 0; k < count && weight_of(args, count, size) > MAX_WEIGHT; k++)
    if (args[k].array && cp_array_force(args[k].array) != CP_OK) return NULL;
  cp_array *array = new_header(pool, shape);
  if (!array) return NULL;
  array->op = op;
  array->weight = weight_of(args, count, size);
  for (size_t k = 0; k < count; k++) {
    array->arg[k] = args[k];
    if (!args[k].array) continue;
    args[k].array->references++;
    args[k].array->parents++;
  }
  return array;
}

void cp_array_settle(cp_array *array) {
  array->weight = 0;
  for (size_t k = 0; k < 3; k++) {
    cp_array *arg = array->arg[k].array;
    if (!arg) continue;
    array->arg[k].array = NULL;
    arg->parents--;
    cp_array_release(arg);
  }
}

void cp_array_release(cp_array *array) {
  if (!array || --array->references > 0) return;
  cp_array_settle(array);
  cp_pool_give(array->pool, array->data, array->size);
  array->pool->live_bytes -= sizeof *array;
  free(array);
}
