/* exp and log for AVX2, included by simd.h. Models spend much of their time in these two. Each is one long
 * chain of dependent steps, so they take up to CP_ABREAST vectors through it together. Their series are
 * interpolated at Chebyshev nodes, and both are within 1.5 units in the last place. */
#ifndef CP_SIMD_AVX2_H
#define CP_SIMD_AVX2_H

/* One step for each of n vectors. Without the asm, GCC would finish one vector before it starts the next. */
#define CP_STEP(name, value)                                                                                   \
  UNROLLED (v, 0, n) {                                                                                         \
    (name)[v] = (value);                                                                                       \
    __asm__ volatile("" : "+x"((name)[v]));                                                                    \
  }

/* sum = c[0] + c[1] x + ..., for each of n vectors. */
INLINE void cp_series(cp_vec *sum, const cp_vec *x, const size_t n, const double *c, const size_t terms) {
  CP_STEP(sum, c[terms - 2] + c[terms - 1] * x[v])
#pragma GCC unroll 16
  for (size_t k = terms - 2; k > 0; k--) CP_STEP(sum, c[k - 1] + sum[v] * x[v])
}

/* exp(x) = 2^k exp(r), with |r| <= ln(2)/2. 2^k is applied in two halves, each a normal number, so that the
 * result overflows and underflows as it should. */
INLINE void cp_exp_abreast(cp_vec *x, const size_t n) {
  static const double SERIES[12] = {1,
                                    1,
                                    0x1.0000000000001p-1,
                                    0x1.5555555555556p-3,
                                    0x1.5555555553d68p-5,
                                    0x1.11111111109b5p-7,
                                    0x1.6c16c17889ef1p-10,
                                    0x1.a01a01a7c2efep-13,
                                    0x1.a019b9149a41cp-16,
                                    0x1.71de0db2f6b19p-19,
                                    0x1.28917c89a43a7p-22,
                                    0x1.af389ecfc4b9cp-26};
  const double rounder = 0x1.8p52 + 2 * 1023; /* adding it leaves k and two biases in the lowest bits */
  cp_vec shifted[CP_ABREAST], y[CP_ABREAST];
  CP_STEP(x, cp_lower(cp_splat(1000), cp_higher(cp_splat(-1000), x[v]))) /* NaN passes */
  CP_STEP(shifted, x[v] * M_LOG2E + rounder)
  CP_STEP(y, shifted[v] - rounder)
  CP_STEP(x, x[v] - y[v] * 0x1.62e42fefa0000p-1)
  CP_STEP(x, x[v] - y[v] * 0x1.cf79abc9e3b39p-40)
  cp_series(y, x, n, SERIES, 12);
  CP_STEP(y, y[v] * (cp_vec)((cp_bits)shifted[v] >> 1 << 52))
  CP_STEP(x, y[v] * (cp_vec)(((cp_bits)shifted[v] - ((cp_bits)shifted[v] >> 1)) << 52))
}

/* A vector of one pattern of bits. GCC would build it anew from an integer register at each use. */
INLINE cp_bits cp_pattern(const uint64_t *bits) {
  __asm__("" : "+r"(bits));
  return (cp_bits){0} + *bits;
}

/* x = 2^e m with m within a factor of sqrt(2) of 1, and log(m) = 2 atanh(s) for s = (m - 1) / (m + 1). What is
 * not a positive normal number is first traded for one, and e makes up for that. */
INLINE void cp_log_abreast(cp_vec *x, const size_t n) {
  static const double SERIES[7] = {0x1.5555555555558p-1, 0x1.99999999952e2p-2, 0x1.2492492df148dp-2,
                                   0x1.c71c62e5800a1p-3, 0x1.7462b4ab2ef6bp-3, 0x1.39fe606542ddep-3,
                                   0x1.2b584aae78a57p-3};
  static const uint64_t BITS[3] = {0x3ff0000000000000U - 0x3fe6a09e667f3bcdU, 0x3fe6a09e667f3bcdU,
                                   0x000fffffffffffffU};
  cp_vec e[CP_ABREAST], s[CP_ABREAST], z[CP_ABREAST], sum[CP_ABREAST], least = x[0], most = x[0];
  const cp_bits up = cp_pattern(BITS), down = cp_pattern(BITS + 1), fraction = cp_pattern(BITS + 2);
  UNROLLED (v, 0, n) {
    e[v] = cp_splat(-0x1p52 - 1023);
    if (v) least = cp_lower(least, x[v]), most += x[v];
  }
  if (__builtin_expect(cp_lanes_set((least >= 0x1p-1022) & (most < INFINITY)) != 15, 0)) {
    UNROLLED (v, 0, n) {
      const cp_vec special =
          cp_select(x[v] == 0, cp_splat(-INFINITY), cp_select(x[v] < 0, cp_splat(NAN), x[v]));
      const cp_mask finite = (x[v] > 0) & (x[v] < INFINITY), tiny = x[v] < 0x1p-1022;
      e[v] = cp_select(finite, cp_select(tiny, e[v] - 54, e[v]), special);
      x[v] = cp_select(finite, cp_select(tiny, x[v] * 0x1p54, x[v]), cp_splat(1));
    }
  }
  CP_STEP(x, (cp_vec)((cp_bits)x[v] + up))
  CP_STEP(e, e[v] + (cp_vec)_mm256_or_pd((cp_vec)((cp_bits)x[v] >> 52), cp_splat(0x1p52)))
  CP_STEP(x, (cp_vec)(((cp_bits)x[v] & fraction) + down) - 1)
  CP_STEP(s, x[v] / (x[v] + 2))
  CP_STEP(z, s[v] * s[v])
  cp_series(sum, z, n, SERIES, 7);
  CP_STEP(sum, x[v] - z[v] * sum[v])
  CP_STEP(sum, x[v] - s[v] * sum[v]) /* 2 s = f - s f for f = m - 1, which is exact */
  CP_STEP(x, e[v] * M_LN2 + sum[v])
}

INLINE cp_vec cp_exp(cp_vec x) { return cp_exp_abreast(&x, 1), x; }
INLINE cp_vec cp_log(cp_vec x) { return cp_log_abreast(&x, 1), x; }

#endif
