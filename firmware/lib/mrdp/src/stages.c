/* The stages of a stochastic plan. */
#include "stages.h"

#include "fixed.h"

#define ABOUT_A_DAY_MIN (MRDP_DAY_MIN - 60)

mrdp_stages mrdp_stages_at(const mrdp_horizon *horizon, uint32_t wall_minute,
                           int32_t published_min) {
    mrdp_stages stages = {.horizon = horizon, .sub = horizon->count - 1};
    int32_t full_min = 0;
    for (uint32_t n = 0; n < horizon->count; n++) {
        const mrdp_sub_horizon *sub = &horizon->subs[n];
        const uint32_t past_min = (wall_minute + (uint32_t)stages.lead_min) % sub->stage_min;
        stages.starts_min[n] = stages.lead_min;
        stages.lead_min += sub->stages * sub->stage_min - (int32_t)past_min;
        full_min += sub->stages * sub->stage_min;
    }
    /* Aligning to the clock shortened some stages, so add stages at the end to make up the
     * length. */
    const int32_t last_min = horizon->subs[stages.sub].stage_min;
    const int32_t wanted_min = full_min < ABOUT_A_DAY_MIN
                                   ? full_min
                                   : clamp32(published_min, full_min, 2 * MRDP_DAY_MIN - last_min);
    while (stages.lead_min < wanted_min) {
        stages.lead_min += last_min;
    }
    return stages;
}

bool mrdp_stage_before(mrdp_stages *stages) {
    if (stages->lead_min <= 1) {
        return false;
    }
    stages->sub -= stages->lead_min == stages->starts_min[stages->sub];
    stages->length_min = min32(stages->horizon->subs[stages->sub].stage_min,
                               stages->lead_min - stages->starts_min[stages->sub]);
    stages->lead_min -= stages->length_min;
    return true;
}
