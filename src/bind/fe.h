/* Bodies and problems as Lua values, shared by the exact and the reduced solver. */
#ifndef CP_BIND_FE_H
#define CP_BIND_FE_H

#include "bind/mesh.h"
#include "fe/fe.h"

typedef struct {
  cp_fe_body *body;
  const cp_mesh *mesh; /* kept alive as the userdata's user value */
} cp_body_handle;

cp_body_handle *cp_check_body(lua_State *L, int index);

/* Add the axes of the number or array at an index to *cases, leaving out "point" and "node". */
void cp_merge_cases(lua_State *L, int index, cp_shape *cases);

/* Read a list of terms {kind, group?, scale, shape?}. Every axis of theirs besides "point" and "node" joins
 * *cases, whose elements are the problem's samples. Pushes one value, which keeps the problem's memory. */
cp_fe_problem cp_check_problem(lua_State *L, int index, const cp_body_handle *handle, cp_shape *cases);

/* Push the highest and lowest temperature, the largest gradient, and the field or nil; all filled with 0. */
cp_fe_result cp_push_result(lua_State *L, const cp_shape *cases, size_t nodes, bool field);

#endif
