/* Included before every file of the module, the core's too, to fit the core into a small heap. */
#ifndef COMPACT_H
#define COMPACT_H

#define mrdp_tables stored_tables
#include "mrdp_spec.h"
#undef mrdp_tables

/* The storage is in blocks: the fewest that hold the week and a page, then one for the journal. */
#define BLOCK_BYTES 256u
#undef MRDP_MAX_PAGE_BYTES
#define MRDP_MAX_PAGE_BYTES 64
#undef MRDP_HISTORY_BYTES
#define MRDP_HISTORY_BYTES (158 * BLOCK_BYTES)
#define BLOCKS (MRDP_HISTORY_BYTES / BLOCK_BYTES + 1)

const void *blocks_read(const void *memory, uint32_t offset);
#define MRDP_STORED(memory, address)                                                               \
    blocks_read(memory, (uint32_t)((uintptr_t)(address) - (uintptr_t)(memory)))

#undef MRDP_MAX_WEAR_SLOPES
#define MRDP_MAX_WEAR_SLOPES 1

/* The stored tables without the 43 KB that only the paper's planners read. */
typedef struct {
    mrdp_header header;
    uint8_t name[MRDP_NAME_BYTES];
    uint16_t controller;
    uint16_t kernel;
    mrdp_battery battery;
    mrdp_grid grid;
    mrdp_horizon horizon;
    int32_t wear_slopes[MRDP_MAX_WEAR_SLOPES];
    uint32_t curve_segments;
    mrdp_curve_segment wear_curve[MRDP_MAX_CURVE_SEGMENTS];
    mrdp_tariff tariff;
    mrdp_clock_span clock[MRDP_MAX_CLOCK_CHANGES];
    mrdp_regression load;
    mrdp_regression pv;
    mrdp_extras extras;
    int16_t habit_w[MRDP_WEEK_HOURS];
} mrdp_tables;

#endif
