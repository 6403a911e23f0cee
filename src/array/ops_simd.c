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

#define KERNEL(name, arguments, value)                                                                         \
  static void kernel_##name(double *out, const cp_run *const arg[3], size_t n) {                               \
    cp_run x = *arg[0], y = *arg[(arguments) > 1 ? 1 : 0], z = *arg[(arguments)-1];                            \
    for (size_t i = 0; i < n; i += CP_LANES) {                                                                 \
      const cp_vec a = cp_load(x.at), b = cp_load(y.at), c = cp_load(z.at);                                    \
      (void)b, (void)c;                                                                                        \
      cp_store(out + i, value);                                                                                \
      x.at += x.step * CP_LANES, y.at += y.step * CP_LANES, z.at += z.step * CP_LANES;                         \
    }                                                                                                          \
  }
CP_OPS(KERNEL)

cp_op_kernel *CP_SIMD_NAME(cp_op_kernel_for)(cp_op op) {
#define ENTRY(name, arguments, value) kernel_##name,
  static cp_op_kernel *const KERNELS[] = {CP_OPS(ENTRY)};
  return KERNELS[op];
}
