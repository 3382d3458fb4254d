/* The paper's decision: the first stage of Algorithm 2, from the measured energy. */
#include "plan.h"

typedef struct {
    int32_t cost;
    int32_t power_w;
} choice;

/* Ties are common, and go to the lowest action: Algorithm 2 meets that one first. */
static void try_side(const mrdp_plan *plan, int32_t sign, int32_t actions, mrdp_band allowed,
                     choice *best) {
    const mrdp_tables *tables = plan->tables;
    int32_t cost = 0;
    for (int32_t size = 1; size <= actions; size++) {
        const int32_t action = sign * size;
        const int32_t lower_end = sign > 0 ? -size : size - 1;
        cost +=
            sign * mrdp_plan_marginal(plan, plan->position + lower_end * (1 << MRDP_LEVEL_BITS));
        cost -= plan->stage.saving[action];
        if (cost < best->cost || (cost == best->cost && sign < 0)) {
            int32_t power_w = mrdp_ac_power_w(&tables->battery, action * tables->horizon.level_w);
            /* The limits round down and actions to the nearest watt: the limiter takes the last. */
            if (power_w >= allowed.low_w - 1 && power_w <= allowed.high_w + 1) {
                *best = (choice){cost, power_w};
            }
        }
    }
}

mrdp_band mrdp_choose_action(mrdp_plan *plan, mrdp_band allowed) {
    mrdp_cost_stage(&plan->stage, plan->tables, &plan->tables->horizon.subs[0], &plan->tiers,
                    mrdp_outlook_net_w(&plan->outlook, 0), MRDP_NO_CUTOFF);
    mrdp_plan_enter(plan, MRDP_PHASE_SOLVE);
    const bool may_rest = allowed.low_w <= 0 && allowed.high_w >= 0;
    choice best = {may_rest ? 0 : INT32_MAX, 0};
    try_side(plan, 1, plan->stage.discharges, allowed, &best);
    try_side(plan, -1, plan->stage.charges, allowed, &best);
    return (mrdp_band){best.power_w, best.power_w};
}
