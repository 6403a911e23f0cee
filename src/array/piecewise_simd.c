#include "array/piecewise.h"

#include "base/simd.h"

static inline cp_mask find_piece(const cp_piecewise *f, cp_vec x) {
  if (f->per_step > 0) {
    const cp_vec last = cp_splat((double)f->pieces - 1), place = cp_floor((x - f->knot[0]) * f->per_step);
    const cp_vec held = cp_select(place > 0, cp_select(place < last, place, last), cp_splat(0));
    return (cp_mask)(held + 0x1p52) & INT32_MAX;
  }
  cp_mask piece;
  for (int lane = 0; lane < CP_LANES; lane++)
    piece[lane] = (int64_t)cp_count_at_most(f->knot + 1, f->pieces - 1, x[lane]);
  return piece;
}

static inline cp_vec look_up(const double *table, size_t size, cp_mask piece) {
#if CP_LANES == 8
  if (size <= 16) /* the whole table fits in two registers */
    return _mm512_permutex2var_pd(cp_load(table), (__m512i)piece, cp_load(table + (size > 8 ? 8 : 0)));
#endif
  (void)size;
  cp_vec value;
#pragma GCC unroll 8
  for (int lane = 0; lane < CP_LANES; lane++) value[lane] = table[piece[lane]];
  return value;
}

void CP_SIMD_NAME(cp_piecewise_tile)(void *context, const double *const *in, double *const *out, size_t first,
                                     size_t n) {
  const cp_piecewise f = *(const cp_piecewise *)context;
  (void)first;
  for (size_t i = 0; i < n; i += CP_LANES) {
    const cp_vec x = cp_load(in[0] + i);
    const cp_mask piece = find_piece(&f, x);
    const cp_vec t = x - look_up(f.knot, f.pieces, piece);
    cp_vec y = look_up(f.coefficient + (f.terms - 1) * f.pieces, f.pieces, piece);
    for (size_t k = f.terms - 1; k-- > 0;) y = y * t + look_up(f.coefficient + k * f.pieces, f.pieces, piece);
    cp_store(out[0] + i, cp_select(cp_isnan(x), x, y));
  }
}
