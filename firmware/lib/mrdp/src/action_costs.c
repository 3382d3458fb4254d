/* The stage cost of eq. 12. The host precomputes the wear; prices and net load are added here. */
#include "action_costs.h"

#define ONE_ACTION (1 << MRDP_LEVEL_BITS)

/* A stage's cost in one direction, charge or discharge. Arrays run outward from zero power. */
typedef struct {
    const mrdp_actions *actions;
    const int32_t *wear;
    int wear_shift;
    const int32_t *earning; /* For each tier. */
    const int32_t *end_w;   /* Where each tier ends. The last has no end. */
} one_direction;

/* Where a tier ends, in actions with MRDP_LEVEL_BITS. */
static inline int32_t tier_end(const mrdp_actions *actions, int32_t end_w) {
    if ((uint32_t)end_w >= actions->reach_w) {
        return INT32_MAX;
    }
    return (int32_t)(((uint32_t)end_w * actions->per_w) >> actions->per_w_shift);
}

/* The earning of an action that spans a tier boundary at `*end`: the mean over the tiers that it
 * covers. Advances `side` and `*end` past those tiers. */
static inline int32_t straddling_earning(one_direction *side, int32_t *end) {
    const int32_t action_end = (*end | (ONE_ACTION - 1)) + 1;
    int32_t sum = *side->earning * ONE_ACTION;
    do {
        sum -= side->earning[0] * (action_end - *end);
        sum += side->earning[1] * (action_end - *end);
        side->earning++;
        *end = tier_end(side->actions, *++side->end_w);
    } while (*end < action_end);
    return round_shift(sum, MRDP_LEVEL_BITS);
}

/* Writes savings at `out`, `out + stride` and so on, and returns how many are above `cutoff`. */
MRDP_ALWAYS_INLINE int32_t fill(one_direction side, int32_t cutoff, int32_t *out,
                                const int32_t stride) {
    while (*side.end_w <= 0) {
        side.end_w++;
        side.earning++;
    }
    const int32_t count = side.actions->count;
    int32_t end = tier_end(side.actions, *side.end_w);
    int32_t action = 0;
    for (;;) {
        const int32_t earning = *side.earning;
        for (const int32_t whole = min32(count, end >> MRDP_LEVEL_BITS); action < whole; action++) {
            const int32_t saving = earning - (side.wear[action] >> side.wear_shift);
            if (saving <= cutoff) {
                return action;
            }
            out[stride * action] = saving;
        }
        if (action == count) {
            return count;
        }
        const int32_t saving =
            straddling_earning(&side, &end) - (side.wear[action] >> side.wear_shift);
        if (saving <= cutoff) {
            return action;
        }
        out[stride * action++] = saving;
    }
}

void mrdp_action_costs(mrdp_stage *stage, const mrdp_tables *tables, const mrdp_sub_horizon *sub,
                       const mrdp_tiers *tiers, int32_t net_w, mrdp_cutoff cutoff) {
    int32_t up_w[MRDP_TIERS];
    mrdp_grid_kinks(&tables->grid, net_w, up_w);
    up_w[MRDP_KINKS] = INT32_MAX;
    const int32_t down_w[MRDP_TIERS] = {-up_w[MRDP_KINK_CEILING], -up_w[MRDP_KINK_CURTAIL], -net_w,
                                        -up_w[MRDP_KINK_FLOOR], INT32_MAX};

    const int32_t *wear = tables->wear_slopes;
    const one_direction discharge = {&sub->discharge, &wear[sub->discharge.first_wear_slope],
                                     stage->wear_shift, tiers->discharge, up_w};
    const one_direction charge = {&sub->charge, &wear[sub->charge.first_wear_slope],
                                  stage->wear_shift, tiers->charge, down_w};
    stage->discharges = fill(discharge, cutoff.discharge, stage->saving + 1, 1);
    stage->charges = fill(charge, cutoff.charge, stage->saving - 1, -1);
}
