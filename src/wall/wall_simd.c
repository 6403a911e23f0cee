#include "wall/wall.h"

#include "base/simd.h"

#define MOST_ITERATIONS 400
#define SURE_ITERATIONS 2  /* what a combustor wall needs; these run without a test, several vectors abreast */
#define SMALL_STEP 1e-8    /* relative; the error after such a step is below 1e-12 */
#define SMALL_EXCESS 5e-10 /* the same for a step on a rough slope */
#define ALL_LANES ((1U << CP_LANES) - 1)

/* Newton's method needs its start and its slope only roughly: 14 bits here. */
static inline cp_vec rough_reciprocal(cp_vec x) {
#if CP_LANES == 8
  return _mm512_rcp14_pd(x);
#else
  return 1 / x;
#endif
}

static inline cp_vec rough_reciprocal_root(cp_vec x) {
#if CP_LANES == 8
  return _mm512_rsqrt14_pd(x);
#else
  return 1 / cp_sqrt(x);
#endif
}

/* With s = sqrt(T) the one-sided balance is the polynomial a - b s^2 - c s^5. */
typedef struct {
  cp_vec a, b, c, s, per_slope;
} quintic;

/* The balance at s. Near the root, the last slope is as good as a new one. */
static inline cp_vec imbalance(quintic *f, bool new_slope) {
  const cp_vec square = f->s * f->s, conductance = f->b + f->c * f->s * square;
  if (new_slope) f->per_slope = rough_reciprocal(f->s * (5 * conductance - 3 * f->b));
  return f->a - square * conductance;
}

/* Without radiation s would be sqrt(a / b). With k = c s^3 / b it is that times 1 - k/2 + 9 k^2 / 8 - ..., of
 * which this takes the Pade approximant. */
static inline quintic start(const cp_run *in, size_t i) {
  const cp_vec a = cp_load(in[0].at + i * in[0].step), b = cp_load(in[1].at + i * in[1].step);
  const cp_vec c = cp_load(in[2].at + i * in[2].step), above = a * rough_reciprocal_root(a * b);
  const cp_vec radiative = (c * above) * (above * above);
  return (quintic){
      .a = a, .b = b, .c = c, .s = above * (b + 1.75 * radiative) * rough_reciprocal(b + 2.25 * radiative)};
}

static inline void improve(quintic *f) {
  const cp_vec excess = imbalance(f, true);
  f->s += excess * f->per_slope;
}

/* One more step on the last slope. Returns the lanes in which the excess was not small. */
static inline unsigned polish(const quintic *f, cp_vec *T) {
  quintic last = *f;
  const cp_vec excess = imbalance(&last, false), s = f->s + excess * f->per_slope;
  *T = s * s;
  return ALL_LANES & ~cp_lanes_below(cp_abs(excess), SMALL_EXCESS * f->a);
}

#if CP_LANES == 4
#define ABREAST 8

static inline cp_vec element(const cp_run *run, size_t i, size_t v) {
  return cp_load(run->at + (i + v * CP_LANES) * run->step);
}

static inline cp_vec widened(__m256 pair, bool second) {
  return _mm256_cvtps_pd(second ? _mm256_extractf128_ps(pair, 1) : _mm256_castps256_ps128(pair));
}

/* The sure iterations for `count` vectors from element i on. AVX2 has rough reciprocals only in single
 * precision, so that takes two vectors at once, and one more step follows in double. Out of its range it gives
 * NaN. */
INLINE void approach(const cp_run *in, size_t i, const size_t count, quintic *f) {
  __m256 x[3][ABREAST / 2], s[ABREAST / 2], per_slope[ABREAST / 2], *a = x[0], *b = x[1], *c = x[2];
  const size_t pairs = (count + 1) / 2;
  UNROLLED (v, 0, count)
    f[v] = (quintic){.a = element(in, i, v), .b = element(in + 1, i, v), .c = element(in + 2, i, v)};
  UNROLLED (v, 0, pairs) {
    UNROLLED (k, 0, 3)
      x[k][v] = _mm256_set_m128(_mm256_cvtpd_ps(element(in + k, i, 2 * v + (count > 1))),
                                _mm256_cvtpd_ps(element(in + k, i, 2 * v)));
    const __m256 above = a[v] * _mm256_rsqrt_ps(a[v] * b[v]), radiative = (c[v] * above) * (above * above);
    s[v] = above * (b[v] + 1.75F * radiative) * _mm256_rcp_ps(b[v] + 2.25F * radiative);
  }
  UNROLLED (k, 0, SURE_ITERATIONS)
    UNROLLED (v, 0, pairs) {
      const __m256 square = s[v] * s[v], conductance = b[v] + c[v] * s[v] * square;
      per_slope[v] = _mm256_rcp_ps(s[v] * (5 * conductance - 3 * b[v]));
      s[v] += (a[v] - square * conductance) * per_slope[v];
    }
  UNROLLED (v, 0, count) {
    f[v].s = widened(s[v / 2], v % 2);
    f[v].per_slope = widened(per_slope[v / 2], v % 2);
    f[v].s += imbalance(&f[v], false) * f[v].per_slope;
  }
}
#else
#define ABREAST 4

/* The sure iterations for `count` vectors from element i on. */
INLINE void approach(const cp_run *in, size_t i, const size_t count, quintic *f) {
  UNROLLED (v, 0, count) f[v] = start(in, i + v * CP_LANES);
  UNROLLED (k, 0, SURE_ITERATIONS)
    UNROLLED (v, 0, count) improve(&f[v]);
}
#endif

/* A lane stops when it has converged, so that its result does not depend on its neighbours. */
static cp_vec carefully(const cp_run *in, size_t i) {
  quintic f;
  cp_vec result, T;
  approach(in, i, 1, &f);
  unsigned moving = polish(&f, &result);
  if (!moving) return result;
  result = cp_select(cp_lanes_mask(moving), cp_splat(NAN), result);
  f = start(in, i);
  for (int k = 1; k <= MOST_ITERATIONS && moving; k++) {
    improve(&f);
    if (k < SURE_ITERATIONS) continue;
    const unsigned done = moving & (~polish(&f, &T) | cp_lanes_set(cp_isnan(T)));
    result = cp_select(cp_lanes_mask(done), T, result);
    moving &= ~done;
  }
  return result;
}

/* Solve ABREAST vectors from element i on, if that takes no more than the sure iterations. */
INLINE bool quickly(const cp_run *in, double *out, size_t i) {
  quintic f[ABREAST];
  cp_vec T[ABREAST];
  unsigned moving = 0;
  approach(in, i, ABREAST, f);
  UNROLLED (v, 0, ABREAST) moving |= polish(&f[v], &T[v]);
  if (moving) return false; /* `out` may be an argument's tile, so it is still untouched */
  UNROLLED (v, 0, ABREAST) cp_store(out + i + v * CP_LANES, T[v]);
  return true;
}

INLINE void solve(const cp_run *in, double *out, size_t n) {
  const size_t group = (size_t)ABREAST * CP_LANES;
  for (size_t i = 0; i < n; i += group) {
    if (i + group <= n && quickly(in, out, i)) continue;
    const cp_run copy[3] = {in[0], in[1], in[2]}; /* so that `in` stays in registers */
    for (size_t at = i; at < i + group && at < n; at += CP_LANES) cp_store(out + at, carefully(copy, at));
  }
}

void CP_SIMD_NAME(cp_wall_one_sided)(double *out, const cp_run *const arg[3], size_t n) {
  if (arg[0]->step && arg[1]->step && arg[2]->step)
    solve((const cp_run[3]){{arg[0]->at, 1}, {arg[1]->at, 1}, {arg[2]->at, 1}}, out, n);
  else
    solve((const cp_run[3]){*arg[0], *arg[1], *arg[2]}, out, n);
}

/* What follows from a cold-face temperature, marching towards the hot face. */
typedef struct {
  cp_vec hot, mid, step, hot_step;
} march;

static inline cp_vec radiant(cp_vec T, bool gray) { return T * (gray ? T * T : cp_sqrt(T)); } /* T^(p - 1) */

static inline march march_from(const cp_vec *x, cp_vec flame, cp_vec cold, bool gray) {
  const cp_vec cube = cold * cold * cold, casing = x[CP_WALL_T_CASING] * x[CP_WALL_T_CASING];
  const cp_vec q_cold =
      x[CP_WALL_H_COLD] * (cold - x[CP_WALL_T_AIR]) + x[CP_WALL_C_COLD] * (cube * cold - casing * casing);
  const cp_vec d_q_cold = x[CP_WALL_H_COLD] + 4 * x[CP_WALL_C_COLD] * cube;
  const cp_vec mid = cold + x[CP_WALL_R_COLD] * q_cold, d_mid = 1 + x[CP_WALL_R_COLD] * d_q_cold;
  const cp_vec q = q_cold + x[CP_WALL_H_SINK] * (mid - x[CP_WALL_T_SINK]);
  const cp_vec d_q = d_q_cold + x[CP_WALL_H_SINK] * d_mid;
  const cp_vec hot = mid + x[CP_WALL_R_HOT] * q, d_hot = d_mid + x[CP_WALL_R_HOT] * d_q;
  const cp_vec power = radiant(hot, gray);
  const cp_vec excess =
      x[CP_WALL_H_HOT] * (x[CP_WALL_T_GAS] - hot) + x[CP_WALL_C_HOT] * (flame - power * hot) - q;
  const cp_vec step = excess / ((x[CP_WALL_H_HOT] + (gray ? 4 : 2.5) * x[CP_WALL_C_HOT] * power) * d_hot + d_q);
  return (march){hot + step * d_hot, mid + step * d_mid, step, step * d_hot};
}

void CP_SIMD_NAME(cp_wall_two_sided)(void *context, const double *const *in, double *const *out, size_t first,
                                     size_t n) {
  static const size_t TEMPERATURES[] = {CP_WALL_T_GAS, CP_WALL_T_FLAME, CP_WALL_T_SINK, CP_WALL_T_AIR,
                                        CP_WALL_T_CASING};
  cp_wall_job *job = context;
  (void)first;
  for (size_t i = 0; i < n; i += CP_LANES) {
    cp_vec x[CP_WALL_TWO_SIDED_INPUTS], cold = {0};
    for (size_t k = 0; k < CP_WALL_TWO_SIDED_INPUTS; k++) x[k] = cp_load(in[k] + i);
    for (size_t k = 0; k < sizeof TEMPERATURES / sizeof *TEMPERATURES; k++)
      cold = cp_max(cold, x[TEMPERATURES[k]]);
    const cp_vec flame = radiant(x[CP_WALL_T_FLAME], job->gray) * x[CP_WALL_T_FLAME];
    cp_vec hot = cold, mid = cold;
    cp_mask moving = ~(cp_mask){0};
    for (int k = 0; k < MOST_ITERATIONS && cp_lanes_set(moving); k++) {
      const march next = march_from(x, flame, cold, job->gray);
      hot = cp_select(moving, next.hot, hot);
      mid = cp_select(moving, next.mid, mid);
      cold = cp_select(moving, cold + next.step, cold);
      moving &= cp_abs(next.hot_step) > SMALL_STEP * hot;
    }
    const unsigned failed = cp_lanes_set(moving); /* lanes past n hold no real elements */
    if (failed && (size_t)__builtin_ctz(failed) < n - i) job->status = CP_NO_CONVERGENCE;
    cp_store(out[0] + i, hot);
    cp_store(out[1] + i, mid);
    cp_store(out[2] + i, cold);
  }
}
