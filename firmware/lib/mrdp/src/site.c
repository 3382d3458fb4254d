/* What the tables say of a site, whichever format they have. */
#include "site.h"

#define HOUR_MIN 60u

const mrdp_extras *mrdp_extras_of(const mrdp_tables *tables) {
    static const mrdp_extras none = {0};
    return tables->header.format == MRDP_FORMAT ? &none : &tables->extras;
}

/* Format 1 tables have stages such as 64 minutes, which straddle price changes and so blur when
 * energy is cheapest. A day-long horizon of that kind is replaced by format 2's default stages. */
const mrdp_horizon *mrdp_horizon_of(const mrdp_tables *tables) {
    static const mrdp_horizon by_the_clock = {.count = 5,
                                              .subs = {{.stages = 1, .stage_min = 1},
                                                       {.stages = 2, .stage_min = 5},
                                                       {.stages = 7, .stage_min = 15},
                                                       {.stages = 8, .stage_min = 30},
                                                       {.stages = 18, .stage_min = 60}}};
    const mrdp_horizon *own = &tables->horizon;
    int32_t length_min = 0;
    bool straddles = false;
    for (uint32_t n = 0; tables->header.format == MRDP_FORMAT && n < own->count; n++) {
        length_min += own->subs[n].stages * own->subs[n].stage_min;
        straddles |= HOUR_MIN % own->subs[n].stage_min != 0;
    }
    return straddles && length_min >= MRDP_DAY_MIN - (int32_t)HOUR_MIN ? &by_the_clock : own;
}

int32_t mrdp_floor_mwh(const mrdp_tables *tables) {
    return max32(tables->battery.min_mwh, mrdp_extras_of(tables)->reserve_mwh);
}
