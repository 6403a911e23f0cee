/* Named axes. The first axis runs fastest in memory, and `sample`, when present, is always first: every
 * broadcast is then a loop over contiguous runs of samples. */
#ifndef CP_SHAPE_H
#define CP_SHAPE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define CP_MAX_AXES 12
#define CP_MAX_ELEMENTS ((size_t)1 << 30)

/* An interned name. The binding owns the text. */
typedef uint32_t cp_axis;
enum { CP_AXIS_SAMPLE, CP_AXIS_INDEX /* the axis of an array that was given no name */ };

typedef struct {
  size_t rank;
  cp_axis axis[CP_MAX_AXES];
  size_t length[CP_MAX_AXES];
} cp_shape;

/* The number of elements, or SIZE_MAX if that is above CP_MAX_ELEMENTS. */
size_t cp_shape_size(const cp_shape *shape);

/* The position of an axis, or rank if it is absent. */
size_t cp_shape_find(const cp_shape *shape, cp_axis axis);

bool cp_shape_equal(const cp_shape *a, const cp_shape *b);

/* Add an axis last (`sample` first). False if it is there with another length, or there is no room. */
bool cp_shape_add(cp_shape *shape, cp_axis axis, size_t length);

void cp_shape_remove(cp_shape *shape, size_t position);

/* Broadcast `other` into `shape`, keeping the order of the one with more axes besides `sample`.
 * On failure, *clash is the axis that could not be added. */
bool cp_shape_merge(cp_shape *shape, const cp_shape *other, cp_axis *clash);

/* The step through an array of shape `from` along each axis of `to`; 0 where it lacks the axis. */
void cp_shape_strides(const cp_shape *from, const cp_shape *to, size_t stride[CP_MAX_AXES]);

/* An array seen as [inner][length][outer] about one axis; inner runs fastest. */
typedef struct {
  size_t inner, length, outer;
} cp_span;

cp_span cp_shape_span(const cp_shape *shape, size_t position);

#endif
