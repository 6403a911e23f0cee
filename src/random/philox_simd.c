/* Philox with one counter in each lane. Random123 has it for one counter at a time, and is the test's
 * reference. */
#include "base/simd.h"
#include "random/random.h"

#define GROUP 16 /* samples that share eight counters */
#define WAYS ((size_t)4)
#define CARRY ((uint64_t)1 << 33) /* samples whose counters share their high word */
#define M0 0xD2511F53U
#define M1 0xCD9E8D57U

/* The full product of the low halves. The high halves of the state are never read, so they are not cleared. */
static inline cp_bits product(cp_bits a, uint32_t b) {
#if CP_LANES == 8
  return (cp_bits)_mm512_mul_epu32((__m512i)a, _mm512_set1_epi64(b));
#elif CP_LANES == 4
  return (cp_bits)_mm256_mul_epu32((__m256i)a, _mm256_set1_epi64x(b));
#else
  return (a & UINT32_MAX) * b;
#endif
}

/* The high half in the place of the low one. A shuffle leaves the port that shifts to the multiplications. */
static inline cp_bits high_half(cp_bits x) {
#if CP_LANES == 8
  return (cp_bits)_mm512_shuffle_epi32((__m512i)x, _MM_PERM_CDAB);
#else
  return x >> 32;
#endif
}

static inline cp_vec to_uniform(cp_bits high, cp_bits low) {
#if CP_LANES == 8
  const cp_bits both = (cp_bits)_mm512_mask_shuffle_epi32((__m512i)low, 0xAAAA, (__m512i)high, _MM_PERM_CDAB);
#else
  const cp_bits both = high << 32 | (low & UINT32_MAX);
#endif
  return (cp_vec)(both >> 12 | 0x3ff0000000000000U) - (1 - 0x1p-53);
}

/* Fill `blocks` times `vectors` (at most WAYS) vectors of counters, from counter `start` on. The rounds of one
 * vector wait on each other, so several are interleaved. The counters share their high word, which makes half
 * of the first two rounds the same for all. */
static inline __attribute__((always_inline)) void fill(const uint64_t key[20], uint64_t place, uint64_t start,
                                                       size_t blocks, size_t vectors, double *u) {
  static const uint64_t COUNT[8] = {0, 1, 2, 3, 4, 5, 6, 7};
  const uint64_t q0 = (place & UINT32_MAX) * M1, p1 = ((q0 >> 32 ^ start >> 32 ^ key[0]) & UINT32_MAX) * M0;
  const uint64_t shared[4] = {place >> 32 ^ key[1], q0 ^ key[2], p1 >> 32 ^ key[3], p1};
  cp_bits counter, a[WAYS], b[WAYS], c[WAYS], d[WAYS];
  memcpy(&counter, COUNT, sizeof counter);
  for (counter += start; blocks > 0; blocks--, u += 2 * vectors * CP_LANES) {
    __asm__("" : "+r"(key)); /* or GCC makes twenty vectors of the keys, and spills them */
#pragma GCC unroll 4
    for (size_t k = 0; k < vectors; k++, counter += CP_LANES) {
      const cp_bits p = product(counter, M0), q = product(high_half(p) ^ shared[0], M1);
      a[k] = high_half(q) ^ shared[1], b[k] = q;
      c[k] = p ^ shared[2], d[k] = (cp_bits){0} + shared[3];
    }
#pragma GCC unroll 8
    for (size_t round = 2; round < 10; round++) {
#pragma GCC unroll 4
      for (size_t k = 0; k < vectors; k++) {
        const cp_bits p = product(a[k], M0), q = product(c[k], M1);
        a[k] = high_half(q) ^ b[k] ^ key[2 * round], b[k] = q;
        c[k] = high_half(p) ^ d[k] ^ key[2 * round + 1], d[k] = p;
      }
    }
#pragma GCC unroll 4
    for (size_t k = 0; k < vectors; k++) {
      double *to = u + k * CP_LANES / 8 * GROUP + k * CP_LANES % 8;
      cp_store(to, to_uniform(a[k], b[k]));
      cp_store(to + 8, to_uniform(c[k], d[k]));
    }
  }
}

void CP_SIMD_NAME(cp_random_uniforms)(cp_address address, uint64_t first, size_t n, double *u) {
  const size_t block = 2 * WAYS * CP_LANES;
  uint64_t key[20];
#pragma GCC unroll 10
  for (uint64_t round = 0; round < 10; round++) {
    key[2 * round] = address.key + round * 0x9E3779B9U;
    key[2 * round + 1] = (address.key >> 32) + round * 0xBB67AE85U;
  }
  for (size_t count; n > 0; first += count, u += count, n -= count) {
    const size_t skip = first % GROUP, to_carry = CARRY - first % CARRY;
    count = (n < to_carry ? n : to_carry) / block * block;
    if (skip == 0 && count > 0) {
      fill(key, address.place, first / 2, count / block, WAYS, u);
      continue;
    }
    double part[GROUP];
    fill(key, address.place, (first - skip) / 2, 1, 8 / CP_LANES, part);
    count = GROUP - skip < n ? GROUP - skip : n;
    memcpy(u, part + skip, count * sizeof *u);
  }
}
