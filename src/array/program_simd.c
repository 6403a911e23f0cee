#include "array/program.h"

#include "base/simd.h"

#define VECTORS (CP_LANES == 8 ? 16 : 8) /* half of the registers */
#define STRIP ((size_t)VECTORS * CP_LANES)
#define EACH(statement)                                                                                        \
  _Pragma("GCC unroll 16") for (size_t v = 0; v < VECTORS; v++) { statement; }

/* held = value, in which h is what was held and o the other argument. */
#define COMBINE(value)                                                                                         \
  if (other.step) {                                                                                            \
    EACH(const cp_vec h = held[v]; const cp_vec o = cp_load(other.at + v * CP_LANES); held[v] = (value))       \
  } else {                                                                                                     \
    const cp_vec o = cp_load(other.at);                                                                        \
    EACH(const cp_vec h = held[v]; held[v] = (value))                                                          \
  }                                                                                                            \
  break

static inline cp_run from(const cp_run *run, size_t i) { return (cp_run){run->at + i * run->step, run->step}; }

static inline void call(const cp_instruction *c, size_t i, size_t n) {
  cp_run runs[3];
#pragma GCC unroll 3
  for (size_t k = 0; k < 3; k++) runs[k] = from(c->arg[k], i);
  c->kernel(c->out + i, (const cp_run *const[3]){runs, runs + 1, runs + 2}, n);
}

/* Run one chain over the strip at i, and return the instruction after it. */
/* NOLINTNEXTLINE(readability-function-cognitive-complexity): one flat switch, inflated by its macros */
static inline const cp_instruction *chain(const cp_instruction *c, const cp_instruction *end, size_t i) {
  cp_vec held[VECTORS];
  const cp_run first = from(c->arg[0], i);
  if (first.step) {
    EACH(held[v] = cp_load(first.at + v * CP_LANES))
  } else {
    EACH(held[v] = cp_load(first.at))
  }
  do {
    const bool second = c->carried == 2;
    const cp_run other = from(c->arg[second ? 0 : 1], i);
    switch (2 * (unsigned)c->op + second) {
    case 2 * CP_OP_add:
    case 2 * CP_OP_add + 1: COMBINE(h + o);
    case 2 * CP_OP_mul:
    case 2 * CP_OP_mul + 1: COMBINE(h * o);
    case 2 * CP_OP_sub: COMBINE(h - o);
    case 2 * CP_OP_sub + 1: COMBINE(o - h);
    case 2 * CP_OP_div: COMBINE(h / o);
    case 2 * CP_OP_div + 1: COMBINE(o / h);
    case 2 * CP_OP_min: COMBINE(cp_min(h, o));
    case 2 * CP_OP_min + 1: COMBINE(cp_min(o, h));
    case 2 * CP_OP_max: COMBINE(cp_max(h, o));
    default: COMBINE(cp_max(o, h));
    }
    double *out = c->out + i;
    __asm__("" : "+r"(out)); /* or GCC keeps i + v * CP_LANES for every v, and runs out of registers */
    if (c->writes) EACH(cp_store(out + v * CP_LANES, held[v]))
  } while (++c < end && c->carried);
  return c;
}

void CP_SIMD_NAME(cp_program_run)(const cp_instruction *program, size_t count, size_t n) {
  const cp_instruction *const end = program + count;
  size_t i = 0;
  for (; i + STRIP <= n; i += STRIP) {
    for (const cp_instruction *c = program; c < end;) {
      if (cp_op_chains(c->op))
        c = chain(c, end, i);
      else
        call(c++, i, STRIP);
    }
  }
  for (const cp_instruction *c = program; i < n && c < end; c++) call(c, i, n - i);
}
