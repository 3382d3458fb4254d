/* The reachable sets of Appendix A, and the memory that they take. */
#ifndef MRDP_REACH_H
#define MRDP_REACH_H

#include "bellman.h"

/* The most that a horizon needs at once, from any starting energy. */
typedef struct {
    uint32_t stages;
    uint32_t length_min;
    uint32_t levels; /* In a window. */
    uint32_t charges;
    uint32_t discharges;
} mrdp_extent;

mrdp_extent mrdp_extent_of(const mrdp_horizon *horizon);

/* The reachable set as each sub-horizon starts, from a level with MRDP_LEVEL_BITS. */
void mrdp_reach_starts(const mrdp_horizon *horizon, int32_t position, mrdp_window *starts);

/* The levels that can be reached from `start` in `stages` stages. */
static inline mrdp_window mrdp_reach(mrdp_window start, const mrdp_sub_horizon *sub,
                                     int32_t stages) {
    return (mrdp_window){max32(0, start.low - stages * sub->discharge.count),
                         min32(sub->top_level, start.high + stages * sub->charge.count)};
}

#endif
