/* The steady heat balance of a 1-D wall, solved by Newton's method for many walls at once.
 *
 * Each balance is concave and decreasing in its one unknown, so the iteration converges without damping
 * from any positive start. NaN in gives NaN out. Temperatures must be positive. */
#ifndef CP_WALL_H
#define CP_WALL_H

#include "array/ops.h"
#include "base/status.h"

/* A custom array kernel: the root T of a = b T + c T^2.5, for a, b > 0 and c >= 0; NaN if they overflow.
 * The balance h (T_gas - T) + c (E - T^2.5) = U (T - T_back) has this form. */
CP_SIMD_DECLARE(void, cp_wall_one_sided, (double *out, const cp_run *const arg[3], size_t n));

typedef struct {
  bool gray;        /* the gas radiates as T^4 on both sides of the exchange */
  cp_status status; /* may be set to CP_NO_CONVERGENCE */
} cp_wall_job;

/* A cp_tile_kernel whose context is a cp_wall_job.
 * The hot face, resistance R_hot, a sink, resistance R_cold and the cold face, in series:
 *   q      = h (T_gas - T_hot) + c (T_flame^p - T_hot^p), with p = 2.5, or 4 for a gray gas
 *   q_cold = h_cold (T_cold - T_air) + c_cold (T_cold^4 - T_casing^4)
 *   q      = q_cold + h_sink (T_mid - T_sink)
 * In: the values below. Out: T_hot, T_mid, T_cold. */
enum {
  CP_WALL_H_HOT,
  CP_WALL_T_GAS,
  CP_WALL_C_HOT,
  CP_WALL_T_FLAME,
  CP_WALL_R_HOT,
  CP_WALL_H_SINK,
  CP_WALL_T_SINK,
  CP_WALL_R_COLD,
  CP_WALL_H_COLD,
  CP_WALL_T_AIR,
  CP_WALL_C_COLD,
  CP_WALL_T_CASING,
  CP_WALL_TWO_SIDED_INPUTS
};
CP_SIMD_DECLARE(void, cp_wall_two_sided,
                (void *context, const double *const *in, double *const *out, size_t first, size_t n));

#endif
