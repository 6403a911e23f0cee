/* Evaluate deferred arithmetic in one pass over tiles that stay in the first-level cache.
 *
 * Only operations with the shape of the result join the pass; smaller ones are evaluated first, once, and then
 * broadcast. The exception is a large one that lacks only the last axis: that axis then becomes the innermost
 * loop, and the operation is done once for each turn of it. An inner value is stored if something outside the
 * pass refers to it or it has been computed before, unless it costs less to compute than to fetch. A vast one
 * is stored only by the second pass that needs it. */
#include "array/array.h"
#include "array/program.h"

#include <stdlib.h>
#include <string.h>

#define SHORTEST_ROW 12 /* below this, gathering element by element beats a tile for each row */
#define LARGE 8192      /* elements; larger arrays are worth keeping out of memory */
#define CHEAP 3
#define TILE_ROOM (CP_TILE + CP_MAX_LANES)

typedef struct {
  cp_array *array;      /* NULL for a number */
  cp_op_kernel *kernel; /* NULL for a number or for values already stored */
  size_t source[3];
  size_t uses, tile; /* tile: 1 + the scratch tile that it writes, else 0 */
  size_t readers, cost;
  bool passing;   /* its tile is read only within the strip that wrote it */
  bool feeds_new; /* something that has not been computed before reads it */
  double *stored, *scratch;
  size_t stride[CP_MAX_AXES];
  size_t turn_stride; /* from one turn to the next; 0 if its values are the same in all */
  cp_run run, table;
  double splat[CP_MAX_LANES];
} step;

/* What a turn does for each tile. */
typedef struct {
  cp_program program;
  step **moving; /* the steps whose values lie elsewhere in memory for each tile */
  size_t moving_count;
} routine;

typedef struct {
  cp_pool *pool;
  const cp_shape *shape;
  cp_shape tiled; /* the shape, without its last axis if that is turned through for each tile */
  size_t tiled_size, turns, walk;
  step *steps;
  size_t count, root[CP_MAP_MAX], root_count;
  size_t rank, length[CP_MAX_AXES]; /* tiled, with neighbouring axes joined where every leaf allows */
  bool gather;
  routine routine[2]; /* the first turn's, and the others' */
  cp_array *const *results;
  size_t result_count;
  bool keeps;             /* it stores its one root */
  cp_tile_kernel *kernel; /* may be NULL */
  void *context;
} pass;

static bool can_join(const pass *p, const cp_array *array) {
  return cp_shape_equal(&array->shape, p->shape) || cp_shape_equal(&array->shape, &p->tiled);
}

/* Whether some deferred operation would gain from turning through the last axis. */
static bool gains_from_turns(const pass *p, cp_array *array) {
  if (!array || array->data || array->walk == p->walk || !can_join(p, array)) return false;
  array->walk = p->walk;
  if (array->shape.rank < p->shape->rank) return true;
  for (size_t k = 0; k < array->arguments; k++)
    if (gains_from_turns(p, array->arg[k].array)) return true;
  return false;
}

/* Turns fill a result out of order, so they need rows of whole vectors, which spill nothing. */
static void choose_turns(pass *p, const cp_operand *roots) {
  p->tiled = *p->shape;
  p->turns = 1;
  if (p->shape->rank < 2 || p->shape->length[0] % CP_MAX_LANES) return;
  const size_t turns = p->shape->length[--p->tiled.rank];
  for (size_t k = 0; turns > 1 && cp_shape_size(&p->tiled) >= LARGE && k < p->root_count; k++)
    if (gains_from_turns(p, roots[k].array)) p->turns = turns;
  if (p->turns == 1) p->tiled.rank++;
}

/* Evaluate what cannot join the pass, and add an upper bound on the steps that can. */
static cp_status prepare(const pass *p, cp_array *array, size_t *steps) {
  ++*steps;
  if (!array || array->data || array->walk == p->walk) return CP_OK;
  if (array->source.fill || !(can_join(p, array) || cp_array_is_guest(array, cp_shape_size(&p->tiled))))
    return cp_array_force(array);
  array->walk = p->walk;
  cp_status status = CP_OK;
  array->references++; /* evaluating one argument may store this array and drop its last parent */
  for (size_t k = 0; k < array->arguments && status == CP_OK; k++)
    status = prepare(p, array->arg[k].array, steps);
  cp_array_release(array);
  return status;
}

static void fill(double *to, double value, size_t n) {
  for (size_t i = 0; i < n; i++) to[i] = value;
}

/* Append the steps of an operand, arguments first, and return the place of its own. */
static size_t plan(pass *p, cp_operand operand) {
  cp_array *array = operand.array;
  if (array && array->slot) return array->slot - 1;
  size_t source[3] = {0};
  const size_t arguments = array && !array->data ? array->arguments : 0;
  for (size_t k = 0; k < arguments; k++) source[k] = plan(p, array->arg[k]);
  step *s = &p->steps[p->count++];
  s->array = array;
  s->kernel = arguments ? array->kernel : NULL;
  s->uses = s->readers = s->cost = s->tile = s->turn_stride = 0;
  s->stored = s->scratch = NULL;
  s->feeds_new = s->passing = false;
  s->run = (cp_run){s->splat, array != NULL};
  for (size_t k = 0; k < arguments; k++) {
    s->source[k] = source[k];
    p->steps[source[k]].readers++;
    p->steps[source[k]].uses++;
    p->steps[source[k]].feeds_new |= !array->computed;
  }
  if (array) {
    array->slot = p->count;
    array->references++;
    if (!arguments || p->turns > 1) cp_shape_strides(&array->shape, p->shape, s->stride);
    if (p->turns > 1) s->turn_stride = s->stride[p->tiled.rank];
  } else {
    fill(s->splat, operand.value, CP_MAX_LANES);
  }
  return p->count - 1;
}

static bool is_leaf(const step *s) { return s->array && !s->kernel; }

static void join_axes(pass *p) {
  p->rank = 0;
  for (size_t k = 0; k < p->tiled.rank; k++) {
    if (p->tiled.length[k] == 1) continue;
    bool joins = p->rank > 0;
    for (const step *s = p->steps; joins && s < p->steps + p->count; s++)
      joins = !is_leaf(s) || s->stride[k] == s->stride[p->rank - 1] * p->length[p->rank - 1];
    if (joins) {
      p->length[p->rank - 1] *= p->tiled.length[k];
      continue;
    }
    for (step *s = p->steps; s < p->steps + p->count; s++)
      if (is_leaf(s)) s->stride[p->rank] = s->stride[k];
    p->length[p->rank++] = p->tiled.length[k];
  }
  if (p->rank == 0) p->length[p->rank++] = 1;
  p->gather = p->rank > 1 && p->length[0] < SHORTEST_ROW;
}

/* The additions and multiplications that it takes to compute a step again; above CHEAP for anything dearer. */
static size_t cost_of(const pass *p, const step *s) {
  const cp_op op = s->array->op;
  size_t cost = op == CP_OP_add || op == CP_OP_sub || op == CP_OP_mul ? 1 : CHEAP + 1;
  for (size_t k = 0; k < s->array->arguments; k++) cost += p->steps[s->source[k]].cost;
  return cost > CHEAP ? CHEAP + 1 : cost;
}

static cp_status allocate_stored(pass *p) {
  for (step *s = p->steps; s < p->steps + p->count; s++) {
    if (!s->kernel) continue;
    const size_t cost = cost_of(p, s);
    const bool shared = s->array->parents > s->uses, on_top = s->feeds_new || s->readers == 0;
    const bool may_store = (s->array->size < CP_VAST || s->array->computed) && can_join(p, s->array);
    const bool wanted_again = may_store && (shared || (s->array->computed && on_top));
    const bool is_result = p->keeps && s == &p->steps[p->root[0]];
    if (!is_result && (!wanted_again || (s->array->size >= LARGE && cost <= CHEAP)))
      s->cost = cost;
    else if (!(s->stored = cp_pool_take(p->pool, s->array->size)))
      return CP_NO_MEMORY;
  }
  return CP_OK;
}

/* Give the other steps a tile to write, reusing one after its last reader. Returns the number of tiles.
 * What later turns read of the first turn's work keeps a tile that no other step ever writes. */
static size_t assign_tiles(pass *p) {
  size_t spare[CP_MAP_MAX], spare_count = 0, tiles = 0;
  for (size_t k = 0; k < p->root_count; k++) {
    step *s = &p->steps[p->root[k]]; /* the caller's kernel reads these last, and wants them contiguous */
    s->uses++, s->readers++;
    if (!s->tile && !s->stored) s->tile = ++tiles;
  }
  for (const step *s = p->steps; s < p->steps + p->count; s++) {
    for (size_t k = 0; s->kernel && s->turn_stride && k < s->array->arguments; k++) {
      step *source = &p->steps[s->source[k]];
      if (!source->kernel || source->turn_stride || source->stored || source->tile) continue;
      source->tile = ++tiles;
      source->uses++;
    }
  }
  for (step *s = p->steps; s < p->steps + p->count; s++) {
    if (is_leaf(s) && !s->tile && (p->gather || s->stride[0] > 1)) s->tile = ++tiles;
    if (!s->kernel) continue;
    for (size_t k = 0; k < s->array->arguments; k++) {
      step *source = &p->steps[s->source[k]];
      if (--source->uses == 0 && source->kernel && source->tile && spare_count < CP_MAP_MAX)
        spare[spare_count++] = source->tile;
    }
    s->passing = !s->stored && !s->tile;
    if (s->passing) s->tile = spare_count ? spare[--spare_count] : ++tiles;
  }
  return tiles;
}

static void advance(const pass *p, size_t *index, size_t by) {
  index[0] += by;
  for (size_t k = 0; k + 1 < p->rank && index[k] == p->length[k]; k++) {
    index[k] = 0;
    index[k + 1]++;
  }
}

static const double *leaf_at(const pass *p, const step *s, const size_t *index, size_t turn) {
  size_t offset = turn * s->turn_stride;
  for (size_t k = 0; k < p->rank; k++) offset += index[k] * s->stride[k];
  return s->array->data + offset;
}

/* Point a leaf at its n values from `index` on, copying only if they are not contiguous. */
static void fetch(const pass *p, step *s, const size_t *index, size_t turn, size_t n) {
  if (!p->gather && s->stride[0] <= 1) {
    const double *at = leaf_at(p, s, index, turn);
    if (s->stride[0] == 1) {
      s->run = (cp_run){at, 1};
      return;
    }
    if (!s->scratch) {
      fill(s->splat, *at, CP_MAX_LANES);
      s->run = (cp_run){s->splat, 0};
      return;
    }
  }
  size_t place[CP_MAX_AXES];
  memcpy(place, index, sizeof place);
  for (size_t done = 0; done < n;) {
    const size_t row = p->length[0] - place[0] < n - done ? p->length[0] - place[0] : n - done;
    const double *at = leaf_at(p, s, place, turn);
    if (s->stride[0] == 0)
      for (size_t i = 0; i < row; i += CP_MAX_LANES) fill(s->scratch + done + i, *at, CP_MAX_LANES);
    else
      for (size_t i = 0; i < row; i++) s->scratch[done + i] = at[i * s->stride[0]];
    advance(p, place, row);
    done += row;
  }
  fill(s->scratch + n, s->scratch[0], CP_MAX_LANES);
  s->run = (cp_run){s->scratch, 1};
}

static void call_kernel(const pass *p, size_t first, size_t n) {
  const double *in[CP_MAP_MAX];
  double *out[CP_MAP_MAX];
  for (size_t k = 0; k < p->root_count; k++) in[k] = p->steps[p->root[k]].run.at;
  for (size_t k = 0; k < p->result_count; k++) out[k] = p->results[k]->data + first;
  p->kernel(p->context, in, out, first, n);
}

/* Whether a step has one value for a whole tile. */
static bool is_constant(const step *s) { return !s->kernel && !s->scratch && (!s->array || s->stride[0] == 0); }

static cp_place place_of(const step *s) {
  return (cp_place){&s->run, s->passing || is_constant(s) ? 0 : SIZE_MAX};
}

static cp_call call_for(const pass *p, step *s) {
  cp_call c = {.kernel = s->kernel, .out = place_of(s)};
  for (size_t k = 0; k < 3; k++) c.arg[k] = place_of(&p->steps[s->source[k < s->array->arguments ? k : 0]]);
  if (s->array->arguments < 3 && s->array->arg[2].array) {
    s->table = (cp_run){s->array->arg[2].array->data, 0};
    c.arg[2] = (cp_place){&s->table, 0};
  }
  return c;
}

static cp_instruction reading(size_t code, const step *s) {
  return (cp_instruction){.code = code + is_constant(s), .place = place_of(s)};
}

/* Append a step's instructions at c, and return their end. The one before c stores `held`, if that is given. */
static cp_instruction *translate(const pass *p, const step *s, const step *held, cp_instruction *c) {
  const size_t code = cp_code_of(s->array->op), binary = s->array->arguments > 1;
  const step *left = &p->steps[s->source[0]], *right = &p->steps[s->source[binary]];
  if (!held || (held != left && held != right))
    *c++ = reading(CP_CODE_load, held = left);
  else if (held->passing && held->readers == 1)
    c--;
  *c++ = !binary        ? (cp_instruction){.code = code}
         : held == left ? reading(code, right)
                        : reading(code + 2, left);
  *c++ = (cp_instruction){.code = CP_CODE_store, .place = place_of(s)};
  return c;
}

/* Write the program of the first turn, or that of the later ones, which skip what does not change. */
static void compile(pass *p, bool later) {
  routine *r = &p->routine[later];
  cp_instruction *c = r->program.instructions;
  const step *held = NULL;
  for (step *s = p->steps; s < p->steps + p->count; s++) {
    if (!s->array || (later && !s->turn_stride)) continue;
    if (!s->kernel || s->stored) r->moving[r->moving_count++] = s;
    if (!s->kernel) continue;
    cp_call *call = &r->program.calls[r->program.call_count++];
    *call = call_for(p, s);
    if (cp_code_of(s->array->op) == CP_CODE_call) {
      *c++ = (cp_instruction){.code = CP_CODE_call, .call = call};
      held = NULL;
    } else {
      c = translate(p, s, held, c);
      held = s;
    }
  }
  c->code = CP_CODE_end;
}

static void do_tile(const pass *p, const size_t *index, size_t first, size_t turn, size_t n) {
  const routine *r = &p->routine[turn > 0];
  for (size_t k = 0; k < r->moving_count; k++) {
    step *s = r->moving[k];
    if (s->kernel)
      s->run.at = s->stored + first + turn * s->turn_stride;
    else
      fetch(p, s, index, turn, n);
  }
  CP_SIMD_CALL(cp_program_run)(&r->program, n);
}

static void do_turns(const pass *p, const size_t *index, size_t first, size_t n) {
  for (size_t turn = 0; turn < p->turns; turn++) {
    do_tile(p, index, first, turn, n);
    if (p->kernel) call_kernel(p, first + turn * p->tiled_size, n);
  }
}

/* The same stretch of every row, then the next stretch: what is broadcast across the rows then stays in the
 * cache. */
static void sweep_down(const pass *p) {
  for (size_t start = 0; start < p->length[0]; start += CP_TILE) {
    const size_t n = p->length[0] - start < CP_TILE ? p->length[0] - start : CP_TILE;
    size_t index[CP_MAX_AXES] = {0};
    for (size_t first = start; first < p->tiled_size; first += p->length[0]) {
      index[0] = start;
      do_turns(p, index, first, n);
      advance(p, index, p->length[0] - start);
    }
  }
}

static void sweep_along(const pass *p) {
  const size_t most = p->gather ? CP_TILE / p->length[0] * p->length[0] : CP_TILE;
  size_t index[CP_MAX_AXES] = {0};
  for (size_t first = 0, n; first < p->tiled_size; first += n) {
    n = p->gather ? p->tiled_size - first : p->length[0] - index[0];
    if (n > most) n = most;
    do_turns(p, index, first, n);
    if (!p->gather) advance(p, index, n);
    for (size_t done = 0; p->gather && done < n; done += p->length[0]) advance(p, index, p->length[0]);
  }
}

static void sweep(pass *p, double *scratch) {
  const size_t size = p->tiled_size = cp_shape_size(&p->tiled);
  for (step *s = p->steps; s < p->steps + p->count; s++) {
    if (!s->tile) continue;
    s->scratch = scratch + (s->tile - 1) * TILE_ROOM;
    s->run = (cp_run){s->scratch, 1};
    if (!s->array) fill(s->scratch, s->splat[0], size < CP_TILE ? size + CP_MAX_LANES : TILE_ROOM);
  }
  compile(p, false);
  if (p->turns > 1) compile(p, true);
  if (size == 0) return;
  /* Out of order only in whole vectors, which spill nothing. */
  (p->gather || p->length[0] % CP_MAX_LANES ? sweep_along : sweep_down)(p);
}

static void finish(pass *p, bool succeeded) {
  for (step *s = p->steps; s < p->steps + p->count; s++) {
    if (!s->array) continue;
    s->array->slot = 0;
    s->array->computed = true;
    if (s->stored && succeeded) {
      s->array->data = s->stored;
      cp_array_settle(s->array);
    } else {
      cp_pool_give(p->pool, s->stored, s->array->size);
    }
    cp_array_release(s->array);
  }
}

static cp_status run(pass *p, const cp_operand *roots) {
  size_t bound = 1;
  p->walk = ++p->pool->walks;
  choose_turns(p, roots);
  p->walk = ++p->pool->walks;
  cp_status status = CP_OK;
  for (size_t k = 0; k < p->root_count && status == CP_OK; k++) status = prepare(p, roots[k].array, &bound);
  if (status != CP_OK) return status;
  const size_t per_routine = 3 * sizeof(cp_instruction) + sizeof(cp_call) + sizeof(step *);
  const size_t room = bound * (sizeof(step) + 2 * per_routine) / sizeof(double) + 1;
  double *memory = cp_pool_take(p->pool, room);
  if (!memory) return CP_NO_MEMORY;
  p->steps = (step *)(void *)memory;
  cp_instruction *instructions = (void *)(p->steps + bound);
  cp_call *calls = (void *)(instructions + 6 * bound);
  step **moving = (void *)(calls + 2 * bound);
  for (size_t k = 0; k < 2; k++)
    p->routine[k] = (routine){{instructions + 3 * k * bound, calls + k * bound, 0}, moving + k * bound, 0};
  for (size_t k = 0; k < p->root_count; k++) p->root[k] = plan(p, roots[k]);
  join_axes(p);
  status = allocate_stored(p);
  const size_t tiles = assign_tiles(p);
  double *scratch = status == CP_OK ? cp_pool_take(p->pool, tiles * TILE_ROOM) : NULL;
  if (scratch) sweep(p, scratch);
  finish(p, scratch != NULL);
  cp_pool_give(p->pool, scratch, tiles * TILE_ROOM);
  cp_pool_give(p->pool, memory, room);
  return scratch ? CP_OK : CP_NO_MEMORY;
}

/* Make a generated array tile by tile, in its own memory if it has some. */
static void generate(cp_array *array, cp_array *const *results, size_t result_count, cp_tile_kernel *kernel,
                     void *context) {
  _Alignas(64) double tile[TILE_ROOM];
  double *out[CP_MAP_MAX];
  for (size_t first = 0, n; first < array->size; first += n) {
    n = array->size - first < CP_TILE ? array->size - first : CP_TILE;
    double *values = array->data ? array->data + first : tile;
    array->source.fill(array, first, n, values);
    if (!array->data) fill(tile + n, tile[0], CP_MAX_LANES);
    for (size_t k = 0; k < result_count; k++) out[k] = results[k]->data + first;
    if (kernel) kernel(context, (const double *const[1]){values}, out, first, n);
  }
  array->computed = true;
}

cp_status cp_array_store(cp_array *array, cp_tile_kernel *watcher, void *context) {
  if (array->source.fill) {
    if (!(array->data = cp_pool_take(array->pool, array->size))) return CP_NO_MEMORY;
    generate(array, NULL, 0, watcher, context);
    return CP_OK;
  }
  pass p = {.pool = array->pool,
            .shape = &array->shape,
            .root_count = 1,
            .keeps = true,
            .kernel = watcher,
            .context = context};
  array->references++;
  const cp_status status = run(&p, &(cp_operand){array, 0});
  cp_array_release(array);
  return status;
}

cp_status cp_array_force(cp_array *array) { return array->data ? CP_OK : cp_array_store(array, NULL, NULL); }

cp_status cp_array_map(cp_pool *pool, const cp_shape *shape, const cp_operand *args, size_t arg_count,
                       cp_array *const *results, size_t result_count, cp_tile_kernel *kernel, void *context) {
  if (arg_count > CP_MAP_MAX || result_count > CP_MAP_MAX) return CP_TOO_LARGE;
  cp_array *only = arg_count == 1 ? args[0].array : NULL;
  if (only && only->source.fill && !only->computed && cp_shape_equal(&only->shape, shape)) {
    generate(only, results, result_count, kernel, context);
    return CP_OK;
  }
  pass p = {.pool = pool,
            .shape = shape,
            .root_count = arg_count,
            .results = results,
            .result_count = result_count,
            .kernel = kernel,
            .context = context};
  return run(&p, args);
}
