#include "array/pool.h"

#include "base/dispatch.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

/* Tell AddressSanitizer what it cannot see: spare buffers, and the slack at the end of those in use. */
#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#else
#define ASAN_POISON_MEMORY_REGION(start, size) ((void)0)
#define ASAN_UNPOISON_MEMORY_REGION(start, size) ((void)0)
#endif

#define MAX_SPARE_BYTES ((size_t)32 << 20)

/* Four classes per doubling from 32 doubles up, so at most a fifth is wasted. CP_POOL_CLASSES means too large.
 */
static size_t size_class(size_t n, size_t *bytes) {
  const size_t last = n + CP_MAX_LANES < 33 ? 32 : n + CP_MAX_LANES - 1;
  const size_t shift = (size_t)(61 - __builtin_clzll(last)), top = last >> shift;
  const size_t bucket = 4 * (shift - 3) + top - 4;
  *bytes = sizeof(double) * (bucket < CP_POOL_CLASSES ? (top + 1) << shift : (last | 7) + 1);
  return bucket < CP_POOL_CLASSES ? bucket : CP_POOL_CLASSES;
}

/* A buffer is about to be written whole, and mapping its pages in one call is cheaper than a fault for each. */
static void populate(double *buffer, size_t bytes) {
#ifdef MADV_POPULATE_WRITE
  const size_t page = 4096, skip = -(uintptr_t)buffer % page;
  if (bytes >= 16 * page) (void)madvise((char *)buffer + skip, bytes - page, MADV_POPULATE_WRITE);
#else
  (void)buffer, (void)bytes;
#endif
}

double *cp_pool_take(cp_pool *pool, size_t n) {
  size_t bytes;
  const size_t bucket = size_class(n, &bytes);
  double *buffer = bucket < CP_POOL_CLASSES ? pool->spare[bucket] : NULL;
  if (buffer) {
    memcpy(&pool->spare[bucket], buffer, sizeof(void *));
    pool->spare_bytes -= bytes;
  } else if (!(buffer = aligned_alloc(64, bytes))) {
    return NULL;
  } else {
    populate(buffer, bytes);
  }
  pool->live_bytes += bytes;
  ASAN_POISON_MEMORY_REGION(buffer, bytes);
  ASAN_UNPOISON_MEMORY_REGION(buffer, (n + CP_MAX_LANES) * sizeof(double));
  memset(buffer + n, 0, CP_MAX_LANES * sizeof(double));
  return buffer;
}

void cp_pool_give(cp_pool *pool, double *buffer, size_t n) {
  if (!buffer) return;
  size_t bytes;
  const size_t bucket = size_class(n, &bytes);
  pool->live_bytes -= bytes;
  if (bucket == CP_POOL_CLASSES || pool->spare_bytes + bytes > MAX_SPARE_BYTES) {
    free(buffer);
    return;
  }
  memcpy(buffer, &pool->spare[bucket], sizeof(void *));
  ASAN_POISON_MEMORY_REGION(buffer + 1, bytes - sizeof(double));
  pool->spare[bucket] = buffer;
  pool->spare_bytes += bytes;
}

/* Withholding may fail, at no cost but time. Undoing it cannot: the ranges never touch, so no mapping is split.
 */
void cp_pool_withhold(const cp_pool *pool, bool withhold) {
#ifdef MADV_WIPEONFORK
  const size_t page = (size_t)sysconf(_SC_PAGESIZE);
  size_t bytes;
  for (size_t n = 4 * page / sizeof(double), bucket; (bucket = size_class(n, &bytes)) < CP_POOL_CLASSES;
       n = bytes / sizeof(double)) {
    for (char *buffer = pool->spare[bucket]; buffer; memcpy(&buffer, buffer, sizeof buffer)) {
      const size_t skip = page - (uintptr_t)buffer % page; /* the link to the next must survive */
      (void)madvise(buffer + skip, (bytes - skip) / page * page, withhold ? MADV_WIPEONFORK : MADV_KEEPONFORK);
    }
  }
#else
  (void)pool, (void)withhold;
#endif
}

void cp_pool_drain(cp_pool *pool) {
  for (size_t bucket = 0; bucket < CP_POOL_CLASSES; bucket++) {
    while (pool->spare[bucket]) {
      void *buffer = pool->spare[bucket];
      memcpy(&pool->spare[bucket], buffer, sizeof(void *));
      free(buffer);
    }
  }
  pool->spare_bytes = 0;
}
