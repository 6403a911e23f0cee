#include "array/program.h"

#include "base/simd.h"

#define VECTORS (CP_LANES == 8 ? 16 : 8) /* half of the registers */
#define STRIP ((size_t)VECTORS * CP_LANES)
#define EACH(statement)                                                                                        \
  _Pragma("GCC unroll 16") for (size_t v = 0; v < VECTORS; v++) { statement; }

#define FETCHED cp_load(at + v * CP_LANES)
#define CASE(code, value, first, second)                                                                       \
  case code:                                                                                                   \
    EACH(const cp_vec a = (first); const cp_vec b = (second); held[v] = (value)) break;
#define CASES(name, value)                                                                                     \
  CASE(4 * CP_CHAIN_##name, value, FETCHED, held[v])                                                           \
  CASE(4 * CP_CHAIN_##name + 1, value, cp_splat(*at), held[v])                                                 \
  CASE(4 * CP_CHAIN_##name + 2, value, held[v], FETCHED)                                                       \
  CASE(4 * CP_CHAIN_##name + 3, value, held[v], cp_splat(*at))

#define UNARY_CASE(name, value)                                                                                \
  case 4 * CP_CHAIN_##name + 2: EACH(const cp_vec a = held[v]; held[v] = (value)) break;

static inline const double *argument(const cp_instruction *c, size_t k, size_t i) {
  const double *at = c->arg[k]->at + (i & c->moves[k]);
  __asm__("" : "+r"(at)); /* or GCC keeps i + v * CP_LANES for every v, and runs out of registers */
  return at;
}

static inline void call(const cp_instruction *c, size_t i, size_t n) {
  cp_run runs[3];
#pragma GCC unroll 3
  for (size_t k = 0; k < 3; k++) runs[k] = (cp_run){argument(c, k, i), c->arg[k]->step};
  c->kernel(c->out + (i & c->out_moves), (const cp_run *const[3]){runs, runs + 1, runs + 2}, n);
}

/* Run one chain over the strip at i, and return the instruction after it. */
/* NOLINTNEXTLINE(readability-function-*): one flat switch, inflated by its macros */
static inline __attribute__((always_inline)) const cp_instruction *chain(const cp_instruction *c, size_t i) {
  cp_vec held[VECTORS];
  const double *at = argument(c, 0, i);
  if (c->arg[0]->step) {
    EACH(held[v] = FETCHED)
  } else {
    EACH(held[v] = cp_splat(*at))
  }
  for (;; c++) {
    at = argument(c, c->other, i);
    switch (c->code) {
      CP_CHAINS(CASES)
      CP_UNARY_CHAINS(UNARY_CASE)
    default: __builtin_unreachable();
    }
    if (!c->writes) continue;
    double *out = c->out + (i & c->out_moves);
    __asm__("" : "+r"(out));
    EACH(cp_store(out + v * CP_LANES, held[v]))
    if (!c->carried) return c + 1;
  }
}

void CP_SIMD_NAME(cp_program_run)(const cp_instruction *program, size_t count, size_t n) {
  const cp_instruction *const end = program + count;
  size_t i = 0;
  for (; i + STRIP <= n; i += STRIP) {
    for (const cp_instruction *c = program; c < end;) {
      if (c->code == CP_CODE_CALL)
        call(c++, i, STRIP);
      else
        c = chain(c, i);
    }
  }
  for (const cp_instruction *c = program; i < n && c < end; c++) call(c, i, n - i);
}
