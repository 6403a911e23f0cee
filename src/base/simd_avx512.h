/* exp and log for AVX-512, included by simd.h. Models spend much of their time in these two, and a table held
 * in registers makes them several times faster than SLEEF's. Their series are interpolated at Chebyshev nodes.
 */
#ifndef CP_SIMD_AVX512_H
#define CP_SIMD_AVX512_H

#define CP_ROUNDER 0x1.8p48 /* adding it rounds to sixteenths, whose count lands in the lowest bits */

/* table[sixteenths mod 16], from a value plus CP_ROUNDER. */
static inline cp_vec cp_look_up_16(const double *table, cp_vec shifted) {
  return _mm512_permutex2var_pd(cp_load(table), (__m512i)shifted, cp_load(table + 8));
}

/* exp(x) = 2^(k/16) exp(r), with |r| <= ln(2)/32. Within 1.3 units in the last place. */
static inline cp_vec cp_exp(cp_vec x) {
  static const double POWERS[16] = {
      0x1.0000000000000p+0, 0x1.0b5586cf9890fp+0, 0x1.172b83c7d517bp+0, 0x1.2387a6e756238p+0,
      0x1.306fe0a31b715p+0, 0x1.3dea64c123422p+0, 0x1.4bfdad5362a27p+0, 0x1.5ab07dd485429p+0,
      0x1.6a09e667f3bcdp+0, 0x1.7a11473eb0187p+0, 0x1.8ace5422aa0dbp+0, 0x1.9c49182a3f090p+0,
      0x1.ae89f995ad3adp+0, 0x1.c199bdd85529cp+0, 0x1.d5818dcfba487p+0, 0x1.ea4afa2a490dap+0};
  x = _mm512_min_pd(cp_splat(1000),
                    _mm512_max_pd(cp_splat(-1000), x)); /* NaN passes; scalef overflows as it should */
  const cp_vec shifted = x * M_LOG2E + CP_ROUNDER, k = shifted - CP_ROUNDER;
  const cp_vec r = (x - k * 0x1.62e42fefa0000p-1) - k * 0x1.cf79abc9e3b39p-40;
  cp_vec series = 0x1.11120b77051e7p-7 + r * 0x1.6c17bbd1f560ap-10;
  series = 0.5 + r * (0x1.55555554dcc9bp-3 + r * (0x1.55555555190f9p-5 + r * series));
  const cp_vec power = cp_look_up_16(POWERS, shifted);
  return _mm512_scalef_pd(power + power * (r + r * r * series), k);
}

#pragma GCC diagnostic push
#pragma GCC diagnostic ignored                                                                                 \
    "-Wsign-conversion" /* in GCC's own macros for these, when it does not optimise */
static inline cp_vec cp_mantissa(cp_vec x) {
  return _mm512_getmant_pd(x, _MM_MANT_NORM_p75_1p5, _MM_MANT_SIGN_nan);
}
static inline cp_vec cp_exponent(cp_vec x) { return _mm512_getexp_pd(x); }
#pragma GCC diagnostic pop

/* x = 2^e m with m in [0.75, 1.5); c = 16/k is near 1/m, and log(m) = log1p(c m - 1) - log(c). Within 2.5
 * units. Zero and infinity have an infinite e, and a negative x has NaN for m. */
static inline cp_vec cp_log(cp_vec x) {
  /* c and -log(c) at k mod 16, for k from 12 to 24 */
  static const double INVERSES[16] = {1,        16. / 17, 16. / 18, 16. / 19, 16. / 20, 16. / 21,
                                      16. / 22, 16. / 23, 16. / 24, 0,        0,        0,
                                      16. / 12, 16. / 13, 16. / 14, 16. / 15};
  static const double LOGS[16] = {0,
                                  0x1.f0a30c01162a8p-5,
                                  0x1.e27076e2af2eap-4,
                                  0x1.5ff3070a793d6p-3,
                                  0x1.c8ff7c79a9a20p-3,
                                  0x1.1675cababa60fp-2,
                                  0x1.4618bc21c5ec2p-2,
                                  0x1.739d7f6bbd007p-2,
                                  0x1.9f323ecbf984dp-2,
                                  0,
                                  0,
                                  0,
                                  -0x1.269621134db91p-2,
                                  -0x1.a93ed3c8ad9e5p-3,
                                  -0x1.1178e8227e47ap-3,
                                  -0x1.08598b59e3a06p-4};
  const cp_vec m = cp_mantissa(x), e = cp_exponent(x) - cp_exponent(m), shifted = m + CP_ROUNDER;
  const cp_vec r = _mm512_fmsub_pd(cp_look_up_16(INVERSES, shifted), m, cp_splat(1)), square = r * r;
  cp_vec even = -0x1.ffff8d857dc53p-4 + square * -0x1.9af03ed94f93dp-4;
  cp_vec odd = 0x1.24920ab3ce51ep-3 + square * 0x1.c8923a9380646p-4;
  even = -0.5 + square * (-0x1.ffffffffffc38p-3 + square * (-0x1.5555555c69d21p-3 + square * even));
  odd = 0x1.5555555555345p-2 + square * (0x1.999999a152c6dp-3 + square * odd);
  return (e * M_LN2 + cp_look_up_16(LOGS, shifted)) + (r + square * (even + r * odd));
}

#endif
