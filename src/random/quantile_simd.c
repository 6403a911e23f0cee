/* The quantile functions that most studies draw through. The normal one is Wichura's algorithm AS 241 (Applied
 * Statistics 37, 1988), good to about 1e-16. */
#include "array/array.h"
#include "base/simd.h"
#include "random/random.h"

/* Numerator and denominator, ascending powers: for the centre, for tails down to 1.4e-11, and beyond. */
static const double CENTRE[2][8] = {
    {3.3871328727963666080e0, 1.3314166789178437745e2, 1.9715909503065514427e3, 1.3731693765509461125e4,
     4.5921953931549871457e4, 6.7265770927008700853e4, 3.3430575583588128105e4, 2.5090809287301226727e3},
    {1, 4.2313330701600911252e1, 6.8718700749205790830e2, 5.3941960214247511077e3, 2.1213794301586595867e4,
     3.9307895800092710610e4, 2.8729085735721942674e4, 5.2264952788528545610e3}};
static const double TAIL[2][8] = {
    {1.42343711074968357734e0, 4.63033784615654529590e0, 5.76949722146069140550e0, 3.64784832476320460504e0,
     1.27045825245236838258e0, 2.41780725177450611770e-1, 2.27238449892691845833e-2, 7.74545014278341407640e-4},
    {1, 2.05319162663775882187e0, 1.67638483018380384940e0, 6.89767334985100004550e-1,
     1.48103976427480074590e-1, 1.51986665636164571966e-2, 5.47593808499534494600e-4,
     1.05075007164441684324e-9}};
static const double FAR_TAIL[2][8] = {
    {6.65790464350110377720e0, 5.46378491116411436990e0, 1.78482653991729133580e0, 2.96560571828504891230e-1,
     2.65321895265761230930e-2, 1.24266094738807843860e-3, 2.71155556874348757815e-5,
     2.01033439929228813265e-7},
    {1, 5.99832206555887937690e-1, 1.36929880922735805310e-1, 1.48753612908506148525e-2,
     7.86869131145613259100e-4, 1.84631831751005468180e-5, 1.42151175831644588870e-7,
     2.04426310338993978564e-15}};

/* Estrin's scheme: three dependent steps where Horner's has seven. */
static inline cp_vec polynomial(const double c[8], cp_vec r) {
  const cp_vec r2 = r * r;
  return (c[0] + c[1] * r) + r2 * (c[2] + c[3] * r) + r2 * r2 * ((c[4] + c[5] * r) + r2 * (c[6] + c[7] * r));
}

/* a / b for a moderate b, to within a unit in the last place. AVX-512's own division takes twice as long. */
static inline cp_vec quotient(cp_vec a, cp_vec b) {
#if CP_LANES == 8
  const cp_vec rough = _mm512_rcp14_pd(b), inverse = rough + rough * (1 - b * rough), q = a * inverse;
  return q + inverse * (a - b * q);
#else
  return a / b;
#endif
}

static inline cp_vec rational(const double c[2][8], cp_vec r) {
  return quotient(polynomial(c[0], r), polynomial(c[1], r));
}

/* r is sqrt(-log(p)) for the smaller tail p. */
static inline cp_vec tail(cp_vec u, cp_vec r) {
  cp_vec z = rational(TAIL, r - 1.6);
  if (__builtin_expect(cp_lanes_below(cp_splat(5), r), 0))
    z = cp_select(r > 5, cp_select(r < INFINITY, rational(FAR_TAIL, r - 5), r), z);
  return cp_select(u < 0.5, -z, z);
}

#if CP_LANES == 4
/* For each set of lanes, the orders of 32-bit halves that pack them to the front and that spread them again. */
#define HALVES(lane) 2 * (lane), 2 * (lane) + 1
#define ORDER(a, b, c, d)                                                                                      \
  { HALVES(a), HALVES(b), HALVES(c), HALVES(d) }
#define BEFORE(set, lane)                                                                                      \
  ((((set)&1) + ((set) >> 1 & ((lane) > 1)) + ((set) >> 2 & ((lane) > 2))) * ((lane) > 0))
#define NTH(set, n) ((BEFORE(set, 1) <= (n)) + (BEFORE(set, 2) <= (n)) + (BEFORE(set, 3) <= (n)))
#define PACKING(set) ORDER(NTH(set, 0), NTH(set, 1), NTH(set, 2), NTH(set, 3))
#define SPREADING(set) ORDER(0, BEFORE(set, 1), BEFORE(set, 2), BEFORE(set, 3))
#define EVERY_SET(X)                                                                                           \
  { X(0), X(1), X(2), X(3), X(4), X(5), X(6), X(7), X(8), X(9), X(10), X(11), X(12), X(13), X(14), X(15) }
static const __v8si PACK[16] = EVERY_SET(PACKING), SPREAD[16] = EVERY_SET(SPREADING);
#endif

/* Append the chosen lanes to a list, and put a list's next values back into them. */
static inline void gather(double *list, unsigned lanes, cp_vec v) {
#if CP_LANES == 8
  cp_store(list, _mm512_maskz_compress_pd((__mmask8)lanes, v));
#elif CP_LANES == 4
  cp_store(list, (cp_vec)_mm256_permutevar8x32_ps((__m256)v, (__m256i)PACK[lanes]));
#else
  for (int lane = 0; lane < CP_LANES; lane++) *list = v[lane], list += lanes >> lane & 1;
#endif
}

static inline cp_vec scatter(const double *list, unsigned lanes, cp_vec v) {
#if CP_LANES == 8
  return _mm512_mask_expand_pd(v, (__mmask8)lanes, cp_load(list));
#elif CP_LANES == 4
  const __m256 spread = _mm256_permutevar8x32_ps((__m256)cp_load(list), (__m256i)SPREAD[lanes]);
  return cp_select(cp_lanes_mask(lanes), (cp_vec)spread, v);
#else
  double all[CP_LANES];
  cp_store(all, v);
  for (; lanes; lanes &= lanes - 1) all[__builtin_ctz(lanes)] = *list++;
  return cp_load(all);
#endif
}

/* The 15 % of values in the tails need a logarithm, so they are packed together and done apart. The loops are
 * short so that their turns overlap in the pipeline. */
static inline __attribute__((always_inline)) void normal(const cp_normal law, const bool cut, const double *u,
                                                         double *x, size_t n) {
  _Alignas(64) double below[CP_TILE], tails[CP_TILE + CP_MAX_LANES], r[CP_TILE];
  unsigned lanes[CP_TILE / CP_LANES];
  const size_t vectors = (n + CP_LANES - 1) / CP_LANES;
  size_t count = 0;
#pragma GCC unroll 2
  for (size_t k = 0; k < vectors; k++) {
    cp_vec v = cp_load(u + k * CP_LANES);
    if (cut) v = law.below + law.mass * (law.sd < 0 ? 1 - v : v);
    const cp_vec q = v - 0.5, t = 0.180625 - q * q;
    const unsigned outer = lanes[k] = cp_lanes_below(t, cp_splat(0));
    gather(tails + count, outer, v);
    count += (size_t)__builtin_popcount(outer);
    cp_store(x + k * CP_LANES, q * polynomial(CENTRE[0], t));
    cp_store(below + k * CP_LANES, polynomial(CENTRE[1], t));
  }
  cp_store(tails + count, cp_splat(0.01));
  for (size_t i = 0; i < count; i += CP_LANES) {
    const cp_vec v = cp_load(tails + i);
    cp_store(r + i, -cp_log(cp_lower(v, 1 - v)));
  }
  for (size_t i = 0; i < count; i += CP_LANES) cp_store(r + i, cp_root(cp_load(r + i)));
  for (size_t i = 0; i < count; i += CP_LANES) cp_store(tails + i, tail(cp_load(tails + i), cp_load(r + i)));
  count = 0;
#pragma GCC unroll 2
  for (size_t k = 0; k < vectors; k++) {
    const unsigned outer = lanes[k];
    const cp_vec centre = quotient(cp_load(x + k * CP_LANES), cp_load(below + k * CP_LANES));
    const cp_vec y = law.mean + law.sd * scatter(tails + count, outer, centre);
    cp_store(x + k * CP_LANES, cut ? cp_min(cp_max(y, cp_splat(law.low)), cp_splat(law.high)) : y);
    count += (size_t)__builtin_popcount(outer);
  }
}

void CP_SIMD_NAME(cp_normal_tile)(void *context, const double *const *in, double *const *out, size_t first,
                                  size_t n) {
  const cp_normal law = context ? *(const cp_normal *)context : (cp_normal){0, 1, 0, 1, -INFINITY, INFINITY};
  (void)first;
  if (law.low > -INFINITY || law.high < INFINITY)
    normal(law, true, in[0], out[0], n);
  else
    normal(law, false, in[0], out[0], n);
}

void CP_SIMD_NAME(cp_triangular_tile)(void *context, const double *const *in, double *const *out, size_t first,
                                      size_t n) {
  const cp_triangle t = *(const cp_triangle *)context;
  const double width = t.max - t.min, left = width * (t.mode - t.min), right = width * (t.max - t.mode);
  const double *u = in[0], at_mode = (t.mode - t.min) / width;
  double *x = out[0];
  (void)first;
  for (size_t i = 0; i < n; i += CP_LANES) {
    const cp_vec v = cp_load(u + i), reach = cp_sqrt(cp_select(v < at_mode, v * left, (1 - v) * right));
    cp_store(x + i, cp_select(v < at_mode, t.min + reach, t.max - reach));
  }
}
