/* The core's storage: a block device behind a cache, or else all of the blocks in RAM. */
#ifndef BLOCKS_H
#define BLOCKS_H

#include "runtime.h"

#define CACHE_LINES                                                                                \
    16 /* A plan reads seven days side by side, and a span straddles two blocks.                   \
        */

typedef struct {
    mp_obj_t device;    /* None where every block is in `lines`. */
    mp_obj_t io_buffer; /* Passed to the device, which might keep or resize it. */
    uint8_t *lines;     /* NULL while the cache is released. */
    uint8_t block_in[CACHE_LINES];
    uint8_t by_age[CACHE_LINES]; /* The lines, from the one last used. */
    uint8_t changed;             /* The one block not yet written back, if any. */
} blocks;

mrdp_storage blocks_open(blocks *self, mp_obj_t device);

/* Must come before the core is called. */
void blocks_reserve(blocks *self);

/* Brings the device up to date. */
void blocks_flush(blocks *self);

/* Frees the cache, which must have been flushed. */
void blocks_release(blocks *self);

#endif
