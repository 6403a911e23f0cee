/* Run-time choice among the builds of a *_simd.c file (see simd.h).
 *
 *   header:   CP_SIMD_DECLARE(void, cp_topic_kernel, (double *x, size_t n));
 *   *_simd.c: void CP_SIMD_NAME(cp_topic_kernel)(double *x, size_t n) { ... }
 *   caller:   CP_SIMD_CALL(cp_topic_kernel)(x, n);
 */
#ifndef CP_DISPATCH_H
#define CP_DISPATCH_H

#include <stdbool.h>
#include <stddef.h>

#define CP_MAX_LANES 8

/* Doubles per vector in the chosen build: 2 (baseline), 4 (AVX2) or 8 (AVX-512). */
size_t cp_simd_lanes(void);

/* "baseline", "avx2" or "avx512". */
const char *cp_simd_name(void);

/* Choose a build by name, before any other work. False if the name is unknown or the processor lacks it. */
bool cp_simd_select(const char *name);

/* NOLINTBEGIN(bugprone-macro-parentheses): the arguments are types and parameter lists */
#define CP_SIMD_DECLARE(type, name, parameters)                                                                \
  type name##_x2 parameters;                                                                                   \
  type name##_x4 parameters;                                                                                   \
  type name##_x8 parameters
/* NOLINTEND(bugprone-macro-parentheses) */

#ifdef __x86_64__
#define CP_SIMD_CALL(name) (cp_simd_lanes() == 8 ? name##_x8 : cp_simd_lanes() == 4 ? name##_x4 : name##_x2)
#else
#define CP_SIMD_CALL(name) name##_x2
#endif

#endif
