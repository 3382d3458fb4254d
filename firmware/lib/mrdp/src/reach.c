/* The reachable sets of Appendix A, and the memory that they take. */
#include "reach.h"

/* The measured energy lies between two levels, and interpolating there reads one more each way. */
#define START_WIDTH 3

mrdp_extent mrdp_extent_of(const mrdp_horizon *horizon) {
    mrdp_extent extent = {0};
    uint32_t width = START_WIDTH;
    for (uint32_t n = 0; n < horizon->count; n++) {
        const mrdp_sub_horizon *sub = &horizon->subs[n];
        width = n == 0 ? width : width / sub->coarsening + 2; /* Both ends round outward. */
        width += (uint32_t)(sub->stages * (sub->charge.count + sub->discharge.count));
        width = minu32(width, sub->top_level);
        extent.stages += sub->stages;
        extent.length_min += (uint32_t)sub->stages * sub->stage_min;
        extent.levels = maxu32(extent.levels, width + 1);
        extent.charges = maxu32(extent.charges, sub->charge.count);
        extent.discharges = maxu32(extent.discharges, sub->discharge.count);
    }
    return extent;
}

void mrdp_reach_starts(const mrdp_horizon *horizon, int32_t position, mrdp_window *starts) {
    const int32_t top = horizon->subs[0].top_level;
    const int32_t level = clamp32(position >> MRDP_LEVEL_BITS, 0, top - 1);
    starts[0] = (mrdp_window){max32(0, level - 1), min32(top, level + START_WIDTH - 1)};
    for (uint32_t n = 1; n < horizon->count; n++) {
        /* Rounding outward makes a coarse set bracket every finer level. */
        const mrdp_sub_horizon *finer = &horizon->subs[n - 1];
        const mrdp_window end = mrdp_reach(starts[n - 1], finer, finer->stages);
        const uint32_t ratio = horizon->subs[n].coarsening;
        starts[n] = (mrdp_window){(int32_t)((uint32_t)end.low / ratio),
                                  (int32_t)(((uint32_t)end.high + ratio - 1) / ratio)};
    }
}
