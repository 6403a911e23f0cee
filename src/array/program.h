/* A pass's operations as a program for one tile. It runs over strips of several vectors, and a result that the
 * next instruction reads stays in registers. Each operation still rounds as it would alone. */
#ifndef CP_PROGRAM_H
#define CP_PROGRAM_H

#include "array/ops.h"

#include <stdint.h>

/* A tile that is read only within the strip that wrote it stays in place, which spares the cache. `moves` masks
 * the strip's offset: all ones for values that move along with it, else zero. */
typedef struct {
  const cp_run *arg[3]; /* all three are valid; an operation with fewer repeats its first */
  size_t moves[3];
  double *out;
  size_t out_moves;
  cp_op_kernel *kernel;
  uint8_t code;  /* from cp_chain_code, or CP_CODE_CALL */
  uint8_t other; /* in a chain, the argument that is not in registers */
  bool writes;   /* false if the next instruction carries the result and nothing else reads it */
  bool carried;  /* the next instruction takes the result from the registers */
} cp_instruction;

#define CP_CHAINS(X)                                                                                           \
  X(add, a + b) X(sub, a - b) X(mul, (a) * (b)) X(div, a / b) X(min, cp_min(a, b)) X(max, cp_max(a, b))
#define CP_UNARY_CHAINS(X) X(exp, cp_exp(a)) X(log, cp_log(a)) X(root, cp_root(a))
#define CP_CHAIN_ENUM(name, value) CP_CHAIN_##name,
enum {
  CP_CHAINS(CP_CHAIN_ENUM) CP_UNARY_CHAINS(CP_CHAIN_ENUM) CP_CHAIN_COUNT,
  CP_CODE_CALL = 4 * CP_CHAIN_COUNT
};

/* How an operation works in registers, given which argument is not there, and whether that one is a constant.
 */
static inline uint8_t cp_chain_code(cp_op op, size_t other, bool constant) {
#define CP_CHAIN_CASE(name, value)                                                                             \
  case CP_OP_##name: return (uint8_t)((size_t)4 * CP_CHAIN_##name + 2 * other + constant);
  switch (op) {
    CP_CHAINS(CP_CHAIN_CASE)
    CP_UNARY_CHAINS(CP_CHAIN_CASE)
  default: return CP_CODE_CALL;
  }
}

/* Like a cp_op_kernel, it may touch up to CP_MAX_LANES - 1 elements past n. */
CP_SIMD_DECLARE(void, cp_program_run, (const cp_instruction *program, size_t count, size_t n));

#endif
