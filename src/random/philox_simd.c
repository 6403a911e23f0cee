/* Philox with one counter in each lane. Random123 has it for one counter at a time, and is the test's
 * reference. */
#include "base/simd.h"
#include "random/random.h"

#define GROUP 16 /* samples that share eight counters */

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

static inline cp_vec to_uniform(cp_bits high, cp_bits low) {
  const cp_bits mantissa = (high << 32 | (low & UINT32_MAX)) >> 12;
  return (cp_vec)(mantissa | 0x3ff0000000000000U) - (1 - 0x1p-53);
}

static inline void fill_group(const cp_bits key[20], uint64_t place, uint64_t group, double *u) {
  static const uint64_t COUNT[8] = {0, 1, 2, 3, 4, 5, 6, 7};
  for (size_t lane = 0; lane < 8; lane += CP_LANES) {
    cp_bits a;
    memcpy(&a, COUNT + lane, sizeof a);
    a += 8 * group;
    cp_bits b = a >> 32, c = (cp_bits){0} + place, d = c >> 32;
#pragma GCC unroll 10
    for (size_t round = 0; round < 10; round++) {
      const cp_bits p = product(a, 0xD2511F53U), q = product(c, 0xCD9E8D57U);
      a = q >> 32 ^ b ^ key[2 * round], b = q;
      c = p >> 32 ^ d ^ key[2 * round + 1], d = p;
    }
    cp_store(u + lane, to_uniform(a, b));
    cp_store(u + lane + 8, to_uniform(c, d));
  }
}

void CP_SIMD_NAME(cp_random_uniforms)(cp_address address, uint64_t first, size_t n, double *u) {
  cp_bits key[20];
  for (uint64_t round = 0; round < 10; round++) {
    key[2 * round] = (cp_bits){0} + (address.key + round * 0x9E3779B9U);
    key[2 * round + 1] = (cp_bits){0} + ((address.key >> 32) + round * 0xBB67AE85U);
  }
  while (n > 0) {
    double part[GROUP];
    const size_t skip = first % GROUP, count = GROUP - skip < n ? GROUP - skip : n;
    fill_group(key, address.place, first / GROUP, count == GROUP ? u : part);
    if (count < GROUP) memcpy(u, part + skip, count * sizeof *u);
    first += count, u += count, n -= count;
  }
}
