/* A pass's operations as a program for one tile. It runs over strips of several vectors, and a result that the
 * next instruction reads stays in registers. Each operation still rounds as it would alone. */
#ifndef CP_PROGRAM_H
#define CP_PROGRAM_H

#include "array/ops.h"

#include <stdint.h>

typedef struct {
  cp_op_kernel *kernel;
  const cp_run *arg[3]; /* all three are valid; an operation with fewer repeats its first */
  double *out;
  cp_op op;
  uint8_t carried; /* 1 or 2: that argument is the last instruction's result; both must then chain */
  bool writes;     /* false if the next instruction carries the result and nothing else reads it */
} cp_instruction;

/* Whether an operation can work in registers. */
static inline bool cp_op_chains(cp_op op) {
  return op == CP_OP_add || op == CP_OP_sub || op == CP_OP_mul || op == CP_OP_div || op == CP_OP_min ||
         op == CP_OP_max;
}

/* Like a cp_op_kernel, it may touch up to CP_MAX_LANES - 1 elements past n. */
CP_SIMD_DECLARE(void, cp_program_run, (const cp_instruction *program, size_t count, size_t n));

#endif
