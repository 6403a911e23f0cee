/* Reading a cp_inverse table, one uniform in each lane. */
#include "base/simd.h"
#include "random/inverse.h"

/* c[k][lane] = coefficient[row[lane]][k]. Shuffling whole rows is several times faster than gathering. */
static inline void fetch(const cp_inverse *table, const uint64_t *row, cp_vec c[CP_INVERSE_TERMS]) {
#if CP_LANES == 8
#pragma GCC unroll 4
  for (size_t k = 0; k < CP_INVERSE_TERMS; k += 4) {
    __m512d r[4];
#pragma GCC unroll 4
    for (size_t i = 0; i < 4; i++) {
      const size_t lane = i + (i & 2);
      r[i] = _mm512_insertf64x4(_mm512_castpd256_pd512(_mm256_loadu_pd(table->coefficient[row[lane]] + k)),
                                _mm256_loadu_pd(table->coefficient[row[lane + 2]] + k), 1);
    }
    const __m512d even = _mm512_unpacklo_pd(r[0], r[1]), odd = _mm512_unpackhi_pd(r[0], r[1]);
    const __m512d even2 = _mm512_unpacklo_pd(r[2], r[3]), odd2 = _mm512_unpackhi_pd(r[2], r[3]);
    c[k] = _mm512_shuffle_f64x2(even, even2, 0x88), c[k + 1] = _mm512_shuffle_f64x2(odd, odd2, 0x88);
    c[k + 2] = _mm512_shuffle_f64x2(even, even2, 0xdd), c[k + 3] = _mm512_shuffle_f64x2(odd, odd2, 0xdd);
  }
#elif CP_LANES == 4
#pragma GCC unroll 4
  for (size_t k = 0; k < CP_INVERSE_TERMS; k += 2) {
    const __m256d a = _mm256_loadu2_m128d(table->coefficient[row[2]] + k, table->coefficient[row[0]] + k);
    const __m256d b = _mm256_loadu2_m128d(table->coefficient[row[3]] + k, table->coefficient[row[1]] + k);
    c[k] = _mm256_unpacklo_pd(a, b), c[k + 1] = _mm256_unpackhi_pd(a, b);
  }
#else
  for (size_t k = 0; k < CP_INVERSE_TERMS; k++)
    c[k] = (cp_vec){table->coefficient[row[0]][k], table->coefficient[row[1]][k]};
#endif
}

enum { BATCH = 64 };

/* The rows go through memory a batch ahead of their use, so that no load waits for the store before it. */
static bool look_up_batch(const cp_inverse *table, const double *u, size_t n, double *x) {
  uint64_t row[BATCH];
  double offset[BATCH];
  for (size_t i = 0; i < n; i += CP_LANES) {
    const cp_vec v = cp_load(u + i), p = cp_select(v > 0.5, 1 - v, v);
    const cp_bits piece = (cp_bits)p >> CP_INVERSE_PIECE_BITS;
    const cp_bits wanted = 2 * (CP_INVERSE_HALF - 1 - piece) - (cp_bits)(v > 0.5);
    const cp_bits inside = (cp_bits)(wanted < CP_INVERSE_PIECES);
    const cp_bits found = (wanted & inside) | (CP_INVERSE_PIECES & ~inside);
    memcpy(row + i, &found, sizeof found);
    cp_store(offset + i, p - (cp_vec)(piece << CP_INVERSE_PIECE_BITS));
  }
  const cp_vec low = cp_splat(table->low), high = cp_splat(table->high);
  cp_vec any = {0};
  for (size_t i = 0; i < n; i += CP_LANES) {
    cp_vec c[CP_INVERSE_TERMS];
    fetch(table, row + i, c);
    const cp_vec t = cp_load(offset + i), t2 = t * t;
    const cp_vec y =
        c[0] + ((c[1] * t + t2 * (c[2] + c[3] * t)) + t2 * t2 * ((c[4] + c[5] * t) + t2 * (c[6] + c[7] * t)));
    any += 0 * y;
    cp_store(x + i, cp_min(cp_max(y, low), high));
  }
  return cp_lanes_set(cp_isnan(any)) != 0;
}

bool CP_SIMD_NAME(cp_inverse_look_up)(const cp_inverse *table, const double *u, size_t n, double *x) {
  bool lacking = false;
  for (size_t count; n >= CP_LANES; u += count, x += count, n -= count) {
    count = n < BATCH ? n - n % CP_LANES : BATCH;
    lacking |= look_up_batch(table, u, count, x);
  }
  if (n == 0) return lacking;
  double in[CP_LANES], out[CP_LANES];
  for (size_t i = 0; i < CP_LANES; i++) in[i] = u[i < n ? i : 0];
  lacking |= look_up_batch(table, in, CP_LANES, out);
  memcpy(x, out, n * sizeof *x);
  return lacking;
}
