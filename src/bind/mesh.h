/* Meshes as Lua values, for the bindings that build on them. */
#ifndef CP_BIND_MESH_H
#define CP_BIND_MESH_H

#include "bind/bind.h"
#include "mesh/mesh.h"

const cp_mesh *cp_check_mesh(lua_State *L, int index);

/* The group whose 1-based number is at an index, or NULL if that is nil, which stands for all the elements. */
const cp_group *cp_check_group(lua_State *L, int index, const cp_mesh *mesh);

#endif
