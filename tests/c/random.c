/* The vector generators against Random123 and Rmath, in every build that this processor can run. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include "array/array.h"
#include "random/random.h"

#include <Random123/philox.h>
#include <Rmath.h>
#include <cmocka.h>

static const char *const BUILDS[] = {"baseline", "avx2", "avx512"};

static void philox_is_random123s(void **state) {
  (void)state;
  const cp_address address = {0x0123456789abcdefU, 0xfedcba9876543210U};
  const uint64_t first = ((uint64_t)1 << 33) - 21; /* unaligned, and across a carry in the counter */
  for (size_t b = 0; b < 3 && cp_simd_select(BUILDS[b]); b++) {
    double u[200];
    CP_SIMD_CALL(cp_random_uniforms)(address, first, 200, u);
    for (uint64_t i = 0; i < 200; i++) {
      const uint64_t s = first + i, counter = s / 16 * 8 + s % 8, half = s / 8 % 2;
      const philox4x32_ctr_t in = {{(uint32_t)counter, (uint32_t)(counter >> 32), 0x76543210U, 0xfedcba98U}};
      const philox4x32_key_t key = {{0x89abcdefU, 0x01234567U}};
      const philox4x32_ctr_t out = philox4x32(in, key);
      const uint64_t bits = (uint64_t)out.v[2 * half] << 32 | out.v[2 * half + 1];
      assert_true(u[i] == ((double)(bits >> 12) + 0.5) * 0x1p-52);
    }
  }
}

static void normal_quantile_is_rmaths(void **state) {
  (void)state;
  double u[CP_TILE + CP_MAX_LANES] = {0, 1}, z[CP_TILE + CP_MAX_LANES];
  for (int i = 2; i < CP_TILE; i++) {
    const double t = (double)i / CP_TILE;
    u[i] = i % 3 == 0 ? pow(10, -298 * t * t) : i % 3 == 1 ? t : 1 - pow(10, -15 * t);
  }
  for (size_t b = 0; b < 3 && cp_simd_select(BUILDS[b]); b++) {
    CP_SIMD_CALL(cp_normal_tile)(NULL, (const double *const[]){u}, (double *const[]){z}, 0, CP_TILE);
    assert_true(z[0] == -INFINITY && z[1] == INFINITY);
    for (int i = 2; i < CP_TILE; i++) assert_true(fabs(z[i] - qnorm(u[i], 0, 1, 1, 0)) <= 2e-15 * fabs(z[i]));
  }
}

/* Joe and Kuo's published first points, in Gray-code order, of dimensions 2 and 3. */
static void sobol_points_are_joe_and_kuos(void **state) {
  (void)state;
  static const double POINTS[2][9] = {{0.5, 0.25, 0.75, 0.375, 0.875, 0.125, 0.625, 0.3125, 0.8125},
                                      {0.5, 0.25, 0.75, 0.625, 0.125, 0.875, 0.375, 0.9375, 0.4375}};
  for (size_t d = 0; d < 2; d++) {
    uint32_t v[32], x = 0;
    cp_sobol_directions(d + 1, v);
    for (unsigned i = 1; i <= 9; i++) {
      x ^= v[__builtin_ctz(i)];
      assert_true(x * 0x1p-32 == POINTS[d][i - 1]);
    }
  }
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(philox_is_random123s),
                                     cmocka_unit_test(normal_quantile_is_rmaths),
                                     cmocka_unit_test(sobol_points_are_joe_and_kuos)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
