#include "array/piecewise.h"

#include "base/simd.h"

static inline cp_mask find_piece(const cp_piecewise *f, cp_vec x) {
  if (f->per_step > 0) {
    const cp_vec last = cp_splat((double)f->pieces - 1), place = cp_floor((x - f->knot[0]) * f->per_step);
    const cp_vec held = cp_min(cp_select(place > 0, place, cp_splat(0)), last);
    return (cp_mask)(held + 0x1p52) & INT32_MAX;
  }
  cp_mask piece;
  for (int lane = 0; lane < CP_LANES; lane++)
    piece[lane] = (int64_t)cp_count_at_most(f->knot + 1, f->pieces - 1, x[lane]);
  return piece;
}

static inline cp_vec look_up(const double *table, cp_mask piece) {
  cp_vec value;
#pragma GCC unroll 8
  for (int lane = 0; lane < CP_LANES; lane++) value[lane] = table[piece[lane]];
  return value;
}

#if CP_LANES == 8
/* Up to 16 pieces: each row of the table stays in two registers. */
static inline void from_registers(const cp_piecewise *f, const double *in, double *out, size_t n) {
  const size_t half = f->pieces > 8 ? 8 : 0;
  const cp_vec knot[2] = {cp_load(f->knot), cp_load(f->knot + half)};
  cp_vec row[CP_PIECEWISE_TERMS][2] = {0};
#pragma GCC unroll 4
  for (size_t k = 0; k < CP_PIECEWISE_TERMS; k++) {
    if (k >= f->terms) break;
    row[k][0] = cp_load(f->coefficient + k * f->pieces);
    row[k][1] = cp_load(f->coefficient + k * f->pieces + half);
  }
  for (size_t i = 0; i < n; i += CP_LANES) {
    const cp_vec x = cp_load(in + i);
    const __m512i piece = (__m512i)find_piece(f, x);
    const cp_vec t = x - _mm512_permutex2var_pd(knot[0], piece, knot[1]);
    cp_vec y = {0};
#pragma GCC unroll 4
    for (size_t k = CP_PIECEWISE_TERMS; k-- > 0;) {
      const cp_vec term = _mm512_permutex2var_pd(row[k][0], piece, row[k][1]);
      y = k + 1 < f->terms ? y * t + term : term;
    }
    cp_store(out + i, cp_select(cp_isnan(x), x, y));
  }
}
#endif

void CP_SIMD_NAME(cp_piecewise_tile)(void *context, const double *const *in, double *const *out, size_t first,
                                     size_t n) {
  const cp_piecewise f = *(const cp_piecewise *)context;
  (void)first;
#if CP_LANES == 8
  if (f.pieces <= 16 && f.terms <= CP_PIECEWISE_TERMS) {
    from_registers(&f, in[0], out[0], n);
    return;
  }
#endif
  for (size_t i = 0; i < n; i += CP_LANES) {
    const cp_vec x = cp_load(in[0] + i);
    const cp_mask piece = find_piece(&f, x);
    const cp_vec t = x - look_up(f.knot, piece);
    cp_vec y = look_up(f.coefficient + (f.terms - 1) * f.pieces, piece);
    for (size_t k = f.terms - 1; k-- > 0;) y = y * t + look_up(f.coefficient + k * f.pieces, piece);
    cp_store(out[0] + i, cp_select(cp_isnan(x), x, y));
  }
}
