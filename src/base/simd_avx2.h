/* exp and log for AVX2, included by simd.h. Models spend much of their time in these two. Each is one long
 * chain of dependent steps, so they take up to CP_ABREAST vectors through it together.
 *
 * Draws pass through them, and a store finds a sample by the bits of its inputs, so no rounding here may
 * change. The coefficients and the order of the roundings are those of SLEEF 3.5 (Naoki Shibata and
 * contributors), whose bits stores hold: exp is within 1 unit in the last place, and log within 3.5. */
#ifndef CP_SIMD_AVX2_H
#define CP_SIMD_AVX2_H

/* One step for each of n vectors. Without the asm, GCC would finish one vector before it starts the next. */
#define CP_STEP(name, value)                                                                                   \
  UNROLLED (v, 0, n) {                                                                                         \
    (name)[v] = (value);                                                                                       \
    __asm__ volatile("" : "+x"((name)[v]));                                                                    \
  }

/* a + b x, rounded once whatever the compiler's flags. */
INLINE cp_vec cp_line(cp_vec a, cp_vec b, cp_vec x) { return _mm256_fmadd_pd(b, x, a); }

/* c[0] + c[1] x + ..., for up to ten terms, by Estrin's scheme: neighbours merge until one is left. */
INLINE cp_vec cp_series(cp_vec x, const double *c, const size_t terms) {
  cp_vec part[10];
  UNROLLED (k, 0, terms) part[k] = cp_splat(c[k]);
  UNROLLED (level, 0, 4) {
    const size_t gap = (size_t)1 << level;
    UNROLLED (k, 0, terms) {
      if (k % (2 * gap) == 0 && k + gap < terms) part[k] = cp_line(part[k], part[k + gap], x);
    }
    x *= x;
  }
  return part[0];
}

/* exp(x) = 2^k exp(r), with |r| <= ln(2)/2. 2^k is applied in two halves, each a normal number, so that the
 * result overflows and underflows as it should. */
INLINE void cp_exp_abreast(cp_vec *x, const size_t n) {
  static const double SERIES[10] = {1.666666666666669072e-1, 4.166666666666602598e-2, 8.333333333314938210e-3,
                                    1.388888888914497797e-3, 1.984126989855865850e-4, 2.480158687479686264e-5,
                                    2.755723402025388239e-6, 2.755762628169491192e-7, 2.511210703042288022e-8,
                                    2.081276378237164457e-9};
  const double rounder = 0x1.8p52 + 2 * 1023; /* adding it leaves k and two biases in the lowest bits */
  cp_vec shifted[CP_ABREAST], y[CP_ABREAST];
  CP_STEP(x, cp_lower(cp_splat(1000), cp_higher(cp_splat(-1000), x[v]))) /* NaN passes */
  CP_STEP(shifted, x[v] * M_LOG2E)
  CP_STEP(shifted, shifted[v] + rounder)
  CP_STEP(y, shifted[v] - rounder)
  CP_STEP(x, cp_line(x[v], y[v], cp_splat(-0x1.62e42fefa3000p-1)))
  CP_STEP(x, cp_line(x[v], y[v], cp_splat(-0x1.3de6af278ece6p-42)))
  CP_STEP(y, cp_series(x[v], SERIES, 10))
  CP_STEP(y, cp_line(cp_splat(0.5), y[v], x[v]))
  CP_STEP(y, cp_line(cp_splat(1), y[v], x[v]))
  CP_STEP(y, cp_line(cp_splat(1), y[v], x[v]))
  CP_STEP(y, y[v] * (cp_vec)((cp_bits)shifted[v] >> 1 << 52))
  CP_STEP(x, y[v] * (cp_vec)(((cp_bits)shifted[v] - ((cp_bits)shifted[v] >> 1)) << 52))
}

/* A vector of one pattern of bits. GCC would build it anew from an integer register at each use. */
INLINE cp_bits cp_pattern(const uint64_t *bits) {
  __asm__("" : "+r"(bits));
  return (cp_bits){0} + *bits;
}

/* x = 2^e m with 0.75 <= m < 1.5, and log(m) = 2 atanh(s) for s = (m - 1) / (m + 1). What is
 * not a positive normal number is first traded for one, and e makes up for that. */
INLINE void cp_log_abreast(cp_vec *x, const size_t n) {
  static const double SERIES[7] = {0.6666666666667778740063,   0.399999999950799600689777,
                                   0.285714294746548025383248, 0.222221366518767365905163,
                                   0.181863266251982985677316, 0.152519917006351951593857,
                                   0.153487338491425068243146};
  static const uint64_t BITS[3] = {0x3ff0000000000000U - 0x3fe8000000000000U, 0x3fe8000000000000U,
                                   0x000fffffffffffffU};
  cp_vec e[CP_ABREAST], s[CP_ABREAST], least = x[0], most = x[0];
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
  CP_STEP(e, e[v] * M_LN2)
  CP_STEP(e, cp_line(e[v], s[v], cp_splat(2)))
  CP_STEP(x, cp_line(e[v], s[v] * s[v] * s[v], cp_series(s[v] * s[v], SERIES, 7)))
}

INLINE cp_vec cp_exp(cp_vec x) { return cp_exp_abreast(&x, 1), x; }
INLINE cp_vec cp_log(cp_vec x) { return cp_log_abreast(&x, 1), x; }

#endif
