#include "array/shape.h"

size_t cp_shape_size(const cp_shape *shape) {
  size_t size = 1;
  for (size_t k = 0; k < shape->rank; k++) {
    if (shape->length[k] > CP_MAX_ELEMENTS) return SIZE_MAX;
    size *= shape->length[k];
    if (size > CP_MAX_ELEMENTS) return SIZE_MAX;
  }
  return size;
}

size_t cp_shape_find(const cp_shape *shape, cp_axis axis) {
  size_t k = 0;
  while (k < shape->rank && shape->axis[k] != axis) k++;
  return k;
}

bool cp_shape_equal(const cp_shape *a, const cp_shape *b) {
  if (a->rank != b->rank) return false;
  for (size_t k = 0; k < a->rank; k++)
    if (a->axis[k] != b->axis[k] || a->length[k] != b->length[k]) return false;
  return true;
}

bool cp_shape_add(cp_shape *shape, cp_axis axis, size_t length) {
  size_t k = cp_shape_find(shape, axis);
  if (k < shape->rank) return shape->length[k] == length;
  if (shape->rank == CP_MAX_AXES) return false;
  for (; axis == CP_AXIS_SAMPLE && k > 0; k--) {
    shape->axis[k] = shape->axis[k - 1];
    shape->length[k] = shape->length[k - 1];
  }
  shape->axis[k] = axis;
  shape->length[k] = length;
  shape->rank++;
  return true;
}

void cp_shape_remove(cp_shape *shape, size_t position) {
  shape->rank--;
  for (size_t k = position; k < shape->rank; k++) {
    shape->axis[k] = shape->axis[k + 1];
    shape->length[k] = shape->length[k + 1];
  }
}

static size_t rank_of_one_sample(const cp_shape *shape) {
  return shape->rank - (shape->rank > 0 && shape->axis[0] == CP_AXIS_SAMPLE);
}

bool cp_shape_merge(cp_shape *shape, const cp_shape *other, cp_axis *clash) {
  cp_shape smaller;
  if (rank_of_one_sample(other) > rank_of_one_sample(shape)) {
    smaller = *shape;
    *shape = *other;
    other = &smaller;
  }
  for (size_t k = 0; k < other->rank; k++) {
    if (!cp_shape_add(shape, other->axis[k], other->length[k])) {
      *clash = other->axis[k];
      return false;
    }
  }
  return true;
}

void cp_shape_strides(const cp_shape *from, const cp_shape *to, size_t stride[CP_MAX_AXES]) {
  for (size_t k = 0; k < CP_MAX_AXES; k++) stride[k] = 0;
  size_t step = 1;
  for (size_t j = 0; j < from->rank; j++) {
    const size_t k = cp_shape_find(to, from->axis[j]);
    if (k < to->rank) stride[k] = step;
    step *= from->length[j];
  }
}

cp_span cp_shape_span(const cp_shape *shape, size_t position) {
  cp_span span = {1, shape->length[position], 1};
  for (size_t k = 0; k < position; k++) span.inner *= shape->length[k];
  for (size_t k = position + 1; k < shape->rank; k++) span.outer *= shape->length[k];
  return span;
}
