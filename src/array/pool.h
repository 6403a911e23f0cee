/* Memory for array values. Freed buffers are reused last in, first out, so the temporaries of one block of
 * samples land in the cache lines of the block before. */
#ifndef CP_POOL_H
#define CP_POOL_H

#include <stdbool.h>
#include <stddef.h>

#define CP_POOL_CLASSES 64

/* Start from all zeros. */
typedef struct {
  void *spare[CP_POOL_CLASSES]; /* linked lists, by size class */
  size_t spare_bytes;
  size_t live_bytes;
  size_t walks; /* counts the walks over deferred arrays, so that each can mark where it has been */
} cp_pool;

/* Room for n doubles, aligned to 64 bytes and followed by CP_MAX_LANES more that kernels may read and write.
 * NULL when memory runs out. */
double *cp_pool_take(cp_pool *pool, size_t n);

/* Hand back a buffer (or NULL) with the n that it was taken for. */
void cp_pool_give(cp_pool *pool, double *buffer, size_t n);

/* Call with true before a fork, and with false after it on both sides. The child then gets blank pages for the
 * large spare buffers, so that the parent can reuse its own without a fault and a copy for each page. */
void cp_pool_withhold(const cp_pool *pool, bool withhold);

/* Free the spare buffers. */
void cp_pool_drain(cp_pool *pool);

#endif
