/* The paper's decision: the first stage of Algorithm 2, from the measured energy. */
#include "plan.h"

#define FRACTION_BITS 10 /* The most that fit when multiplied by a marginal value. */

typedef struct {
    int32_t cost;
    int32_t power_w;
} choice;

/* The marginal value of the energy between `position` and one level above it. Outside the window,
 * the nearest value is used. */
static int32_t marginal_at(const mrdp_plan *plan, int32_t position) {
    const int32_t last = plan->window.high - plan->window.low - 1;
    position = round_shift(position, MRDP_LEVEL_BITS - FRACTION_BITS);
    const int32_t index = (position >> FRACTION_BITS) - plan->window.low;
    if (index < 0 || index >= last) {
        return plan->marginal[index < 0 ? 0 : last];
    }
    const int32_t fraction = position & ((1 << FRACTION_BITS) - 1);
    const int32_t *pair = &plan->marginal[index];
    return pair[0] + round_shift((pair[1] - pair[0]) * fraction, FRACTION_BITS);
}

/* Tries the actions of one direction: `sign` is 1 to discharge and -1 to charge. Ties are common,
 * and go to the action that stores most, which Algorithm 2 would try first. */
static void try_side(const mrdp_tables *tables, const mrdp_plan *plan, int32_t sign,
                     mrdp_band allowed, choice *best) {
    const int32_t actions = sign > 0 ? plan->stage.discharges : plan->stage.charges;
    int32_t cost = 0;
    for (int32_t size = 1; size <= actions; size++) {
        const int32_t action = sign * size;
        const int32_t lower_end = sign > 0 ? -size : size - 1;
        cost += sign * marginal_at(plan, plan->position + lower_end * (1 << MRDP_LEVEL_BITS));
        cost -= plan->stage.saving[action];
        if (cost < best->cost || (cost == best->cost && sign < 0)) {
            int32_t power_w = mrdp_ac_power_w(&tables->battery, action * tables->horizon.level_w);
            /* Limits are rounded down and actions to the nearest watt, so allow one watt too many.
             * The limiter removes it later. */
            if (power_w >= allowed.low_w - 1 && power_w <= allowed.high_w + 1) {
                *best = (choice){cost, power_w};
            }
        }
    }
}

mrdp_band mrdp_choose_action(const mrdp_tables *tables, const mrdp_plan *plan, mrdp_band allowed) {
    const bool may_rest = allowed.low_w <= 0 && allowed.high_w >= 0;
    choice best = {may_rest ? 0 : INT32_MAX, 0};
    try_side(tables, plan, 1, allowed, &best);
    try_side(tables, plan, -1, allowed, &best);
    return (mrdp_band){best.power_w, best.power_w};
}
