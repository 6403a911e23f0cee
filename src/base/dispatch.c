#include "base/dispatch.h"

#include <string.h>

static const char *const NAMES[] = {[2] = "baseline", [4] = "avx2", [8] = "avx512"};
static size_t chosen; /* a property of the process, so the one global of the numerical code */

static size_t widest(void) {
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq")) return 8;
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) return 4;
#endif
  return 2;
}

size_t cp_simd_lanes(void) {
  if (!chosen) chosen = widest();
  return chosen;
}

const char *cp_simd_name(void) { return NAMES[cp_simd_lanes()]; }

bool cp_simd_select(const char *name) {
  for (size_t lanes = 2; lanes <= widest(); lanes *= 2) {
    if (strcmp(name, NAMES[lanes]) == 0) {
      chosen = lanes;
      return true;
    }
  }
  return false;
}
