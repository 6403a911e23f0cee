/* exp and log for AVX-512, included by simd.h. Models spend much of their time in these two, and a table held
 * in registers makes them several times faster than SLEEF's, which take the unusual arguments. */
#ifndef CP_SIMD_AVX512_H
#define CP_SIMD_AVX512_H

#define CP_ROUNDER 0x1.8p52 /* adding it rounds to a whole number, which lands in the lowest bits */

/* table[whole mod 16], from whole + CP_ROUNDER. */
static inline cp_vec cp_look_up_16(const double *table, cp_vec shifted) {
  return _mm512_permutex2var_pd(cp_load(table), (__m512i)shifted, cp_load(table + 8));
}

/* exp(x) = 2^(k/16) exp(r), with |r| <= ln(2)/32. Within 1.1 units in the last place. */
static inline cp_vec cp_exp(cp_vec x) {
  static const double POWERS[16] = {
      0x1.0000000000000p+0, 0x1.0b5586cf9890fp+0, 0x1.172b83c7d517bp+0, 0x1.2387a6e756238p+0,
      0x1.306fe0a31b715p+0, 0x1.3dea64c123422p+0, 0x1.4bfdad5362a27p+0, 0x1.5ab07dd485429p+0,
      0x1.6a09e667f3bcdp+0, 0x1.7a11473eb0187p+0, 0x1.8ace5422aa0dbp+0, 0x1.9c49182a3f090p+0,
      0x1.ae89f995ad3adp+0, 0x1.c199bdd85529cp+0, 0x1.d5818dcfba487p+0, 0x1.ea4afa2a490dap+0};
  const cp_vec shifted = x * 0x1.71547652b82fep+4 + CP_ROUNDER, k = shifted - CP_ROUNDER;
  const cp_vec r = (x - k * 0x1.62e42fefa0000p-5) - k * 0x1.cf79abc9e3b39p-44, square = r * r;
  const cp_vec tail = (1. / 24 + r * (1. / 120)) + square * (1. / 720 + r * (1. / 5040));
  const cp_vec series = r + square * ((1. / 2 + r * (1. / 6)) + square * tail);
  const cp_vec power = cp_look_up_16(POWERS, shifted);
  const cp_vec y = _mm512_scalef_pd(power + power * series, k * (1. / 16));
  const __mmask8 unusual = _mm512_cmp_pd_mask(cp_abs(x), cp_splat(700), _CMP_NLE_UQ);
  return __builtin_expect(unusual, 0) ? (cp_vec)_mm512_mask_mov_pd(y, unusual, CP_SLEEF(exp, u10)(x)) : y;
}

#pragma GCC diagnostic push
#pragma GCC diagnostic ignored                                                                                 \
    "-Wsign-conversion" /* in GCC's own macros for these, when it does not optimise */
static inline cp_vec cp_mantissa(cp_vec x) {
  return _mm512_getmant_pd(x, _MM_MANT_NORM_p75_1p5, _MM_MANT_SIGN_zero);
}
static inline cp_vec cp_exponent(cp_vec x) { return _mm512_getexp_pd(x); }
#pragma GCC diagnostic pop

/* x = 2^e m with m in [0.75, 1.5); c = k/16 is near 1/m, and log(m) = log1p(c m - 1) - log(c). Within 2.5
 * units. */
static inline cp_vec cp_log(cp_vec x) {
  /* log(k/16) at k mod 16, for k from 10 to 22 */
  static const double LOGS[16] = {0,
                                  0x1.f0a30c01162a6p-5,
                                  0x1.e27076e2af2e6p-4,
                                  0x1.5ff3070a793d4p-3,
                                  0x1.c8ff7c79a9a22p-3,
                                  0x1.1675cababa60ep-2,
                                  0x1.4618bc21c5ec2p-2,
                                  0,
                                  0,
                                  0,
                                  -0x1.e148a1a2726cep-2,
                                  -0x1.7fafa3bd8151cp-2,
                                  -0x1.269621134db92p-2,
                                  -0x1.a93ed3c8ad9e3p-3,
                                  -0x1.1178e8227e47cp-3,
                                  -0x1.08598b59e3a07p-4};
  const cp_vec m = cp_mantissa(x), e = cp_exponent(x) - cp_exponent(m), one = cp_splat(1);
  const cp_vec shifted = _mm512_rcp14_pd(m) * 16 + CP_ROUNDER;
  const cp_vec r = _mm512_fmsub_pd((shifted - CP_ROUNDER) * (1. / 16), m, one), square = r * r;
  cp_vec series = (-1. / 10 + r * (1. / 11)) + square * (-1. / 12);
  series = (-1. / 8 + r * (1. / 9)) + square * series;
  series = (-1. / 6 + r * (1. / 7)) + square * series;
  series = (-1. / 4 + r * (1. / 5)) + square * series;
  series = (-1. / 2 + r * (1. / 3)) + square * series;
  const cp_vec y = (e * M_LN2 - cp_look_up_16(LOGS, shifted)) + (r + square * series);
  const __mmask8 unusual = _mm512_fpclass_pd_mask(x, 0xDF); /* NaN, zero, infinite or negative */
  return __builtin_expect(unusual, 0) ? (cp_vec)_mm512_mask_mov_pd(y, unusual, CP_SLEEF(log, u35)(x)) : y;
}

#endif
