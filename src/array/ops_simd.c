#include "array/ops.h"

#include "base/simd.h"

static inline cp_vec truth(cp_mask holds, cp_vec a, cp_vec b) {
  return cp_select(cp_isnan(a) | cp_isnan(b), cp_splat(NAN), cp_select(holds, cp_splat(1), cp_splat(0)));
}

/* Lua's %: exact, with the sign of the divisor. */
static inline cp_vec modulo(cp_vec a, cp_vec b) {
  for (int lane = 0; lane < CP_LANES; lane++) {
    const double rest = fmod(a[lane], b[lane]);
    a[lane] = rest != 0 && (rest < 0) != (b[lane] < 0) ? rest + b[lane] : rest;
  }
  return a;
}

#define LOOP(value, first, second, third)                                                                      \
  _Pragma("GCC unroll 4") for (size_t i = 0; i < n; i += CP_LANES) {                                           \
    const cp_vec a = (first), b = (second), c = (third);                                                       \
    (void)b, (void)c;                                                                                          \
    cp_store(out + i, value);                                                                                  \
  }

/* A value that is the same for every element stays in a register. */
#define KERNEL(name, arguments, value)                                                                         \
  static void kernel_##name(double *out, const cp_run *const arg[3], size_t n) {                               \
    const cp_run x = *arg[0], y = *arg[(arguments) > 1 ? 1 : 0], z = *arg[(arguments)-1];                      \
    const cp_vec x0 = cp_load(x.at), y0 = cp_load(y.at);                                                       \
    if (x.step && y.step && z.step)                                                                            \
      LOOP(value, cp_load(x.at + i), cp_load(y.at + i), cp_load(z.at + i))                                     \
    else if ((arguments) == 2 && x.step)                                                                       \
      LOOP(value, cp_load(x.at + i), y0, y0)                                                                   \
    else if ((arguments) == 2 && y.step)                                                                       \
      LOOP(value, x0, cp_load(y.at + i), x0)                                                                   \
    else                                                                                                       \
      LOOP(value, cp_load(x.at + i * x.step), cp_load(y.at + i * y.step), cp_load(z.at + i * z.step))          \
  }
CP_OPS(KERNEL) /* NOLINT(readability-function-cognitive-complexity) */

void CP_SIMD_NAME(cp_widen_range)(const double *x, size_t n, double range[2]) {
  enum { ABREAST = 4 * CP_LANES };
  cp_vec low = cp_splat(range[0]), high = cp_splat(range[1]);
  size_t i = 0;
  for (; i + ABREAST <= n; i += ABREAST) {
    cp_vec least = cp_splat(INFINITY), most = -least;
#pragma GCC unroll 4
    for (size_t k = 0; k < ABREAST; k += CP_LANES) {
      least = cp_lower(cp_load(x + i + k), least);
      most = cp_higher(cp_load(x + i + k), most);
    }
    low = cp_lower(least, low);
    high = cp_higher(most, high);
  }
  for (size_t lane = 0; lane < CP_LANES; lane++) {
    range[0] = low[lane] < range[0] ? low[lane] : range[0];
    range[1] = high[lane] > range[1] ? high[lane] : range[1];
  }
  for (; i < n; i++) {
    if (x[i] < range[0]) range[0] = x[i];
    if (x[i] > range[1]) range[1] = x[i];
  }
}

bool CP_SIMD_NAME(cp_all_finite)(const double *x, size_t n) {
  unsigned lanes = (1U << CP_LANES) - 1;
  size_t i = 0;
  for (; i + CP_LANES <= n; i += CP_LANES) lanes &= cp_lanes_below(cp_abs(cp_load(x + i)), cp_splat(INFINITY));
  while (i < n && isfinite(x[i])) i++;
  return i == n && lanes == (1U << CP_LANES) - 1;
}

cp_op_kernel *CP_SIMD_NAME(cp_op_kernel_for)(cp_op op) {
#define ENTRY(name, arguments, value) kernel_##name,
  static cp_op_kernel *const KERNELS[] = {CP_OPS(ENTRY)};
  return KERNELS[op];
}
