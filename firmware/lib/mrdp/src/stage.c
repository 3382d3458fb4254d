/* One stage of Algorithm 2: for the forecast, or in expectation over scenarios. */
#include "plan.h"

#define BLOCK 8

/* A Bellman step on `plan->backup` for one net load. */
static inline void back_up(mrdp_plan *plan, const mrdp_sub_horizon *sub, int32_t net_w,
                           bool merges) {
    mrdp_cost_stage(&plan->stage, plan->tables, sub, &plan->tiers, net_w,
                    merges ? mrdp_merge_cutoff(&plan->backup) : MRDP_NO_CUTOFF);
    mrdp_plan_enter(plan, MRDP_PHASE_SOLVE);
    if (merges) {
        mrdp_bellman_merge(&plan->backup, &plan->stage);
    } else if (plan->tables->kernel == MRDP_KERNEL_EXHAUSTIVE) {
        mrdp_bellman_exhaustive(&plan->backup, &plan->stage);
    } else {
        mrdp_bellman_pieces(&plan->backup, &plan->stage);
        plan->has_searched = true;
    }
}

/* Adds a scenario's result to the total, and restores the row for the next scenario. */
static void collect(int32_t *total, int32_t *work, const int32_t *next, int32_t count) {
    for (; count >= BLOCK; count -= BLOCK, total += BLOCK, work += BLOCK, next += BLOCK) {
#pragma GCC unroll 8
        for (int32_t i = 0; i < BLOCK; i++) {
            total[i] += work[i];
            work[i] = next[i];
        }
    }
    while (count-- > 0) {
        total[count] += work[count];
        work[count] = next[count];
    }
}

/* Each total over `count`, to the nearest. An M0 has no divide, so this multiplies by the inverse
 * twice: for the high bits, and then exactly for what they leave. */
static void divide(int32_t *marginal, const int32_t *total, mrdp_window window, uint32_t count) {
    const uint32_t inverse = 0x10000 / count;
    const uint32_t offset = 4 * MRDP_MAX_PRICE; /* More than any marginal value. */
    for (int32_t level = window.low; level < window.high; level++) {
        const uint32_t sum = (uint32_t)total[level] + count * offset + count / 2;
        const uint32_t rough = (sum >> 8) * inverse >> 8;
        const uint32_t rest = (sum - rough * count) * (inverse + 1) >> 16;
        marginal[level] = (int32_t)(rough + rest) - (int32_t)offset;
    }
}

/* The mean of the Bellman steps for a stage's scenarios, each with its own best action. */
static void back_up_expectation(mrdp_plan *plan, const mrdp_sub_horizon *sub, uint32_t stage,
                                uint32_t lead_min, bool merges) {
    int32_t nets_w[MRDP_MAX_SCENARIOS];
    mrdp_plan_enter(plan, MRDP_PHASE_FORECAST);
    const uint32_t count =
        mrdp_stage_scenarios(&plan->outlook, stage, lead_min, sub->stage_min, nets_w);
    mrdp_plan_enter(plan, MRDP_PHASE_SOLVE);
    const int32_t levels = plan->backup.count;
    int32_t *work = plan->rows + plan->extent.levels;
    int32_t *total = work + plan->extent.levels;
    for (int32_t level = 0; level < levels; level++) {
        work[level] = plan->marginal[level];
        total[level] = 0;
    }
    plan->backup.marginal = work;
    for (uint32_t i = 0; i < count; i++) {
        mrdp_plan_enter(plan, MRDP_PHASE_COSTS);
        back_up(plan, sub, nets_w[i], merges);
        collect(total, work, plan->marginal, levels);
    }
    divide(plan->marginal, total, plan->backup.wanted, count);
}

static bool is_falling(const int32_t *marginal, int32_t count) {
    for (int32_t i = 1; i < count; i++) {
        if (marginal[i] > marginal[i - 1]) {
            return false;
        }
    }
    return true;
}

void mrdp_plan_stage(mrdp_plan *plan, const mrdp_sub_horizon *sub, uint32_t stage,
                     uint32_t lead_min, mrdp_window window) {
    const bool merges = plan->is_convex && mrdp_is_convex(plan->tiers.price) &&
                        plan->tables->kernel != MRDP_KERNEL_EXHAUSTIVE;
    const int32_t bottom = plan->window.low;
    plan->backup.marginal = plan->marginal;
    plan->backup.count = plan->window.high - bottom;
    plan->backup.wanted = (mrdp_window){window.low - bottom, window.high - bottom};
    if (mrdp_is_stochastic(plan->tables)) {
        back_up_expectation(plan, sub, stage, lead_min, merges);
    } else {
        back_up(plan, sub, mrdp_outlook_net_w(&plan->outlook, stage), merges);
    }
    plan->marginal += window.low - bottom;
    plan->window = window;
    plan->is_convex = merges || is_falling(plan->marginal, window.high - window.low);
}
