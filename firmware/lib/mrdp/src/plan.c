/* Multi-resolution dynamic programming: Algorithm 1. */
#include "plan.h"

#define FRACTION_BITS 10 /* As many as a product with a marginal value has room for. */

static bool is_stochastic(const mrdp_tables *tables) {
    return tables->controller == MRDP_STOCHASTIC;
}

/* The cost-to-go, and for an expectation a copy to work on and a running total. */
static uint32_t row_count(const mrdp_tables *tables) {
    return is_stochastic(tables) ? 3 : 1;
}

uint32_t mrdp_plan_words(const mrdp_tables *tables) {
    const mrdp_extent extent = mrdp_extent_of(&tables->horizon);
    return extent.charges + 1 + extent.discharges + (1 + row_count(tables)) * extent.levels +
           mrdp_outlook_words(extent.stages);
}

void mrdp_plan_start(mrdp_plan *plan, const mrdp *controller) {
    const mrdp_tables *tables = controller->tables;
    plan->tables = tables;
    plan->probe = controller->config->probe;
    plan->prices = (mrdp_price_reader){.tables = tables, .dated = controller->prices};
    plan->tiers.price = (mrdp_price){MRDP_NO_PRICE, MRDP_NO_PRICE};
    plan->extent = mrdp_extent_of(&tables->horizon);
    plan->stage.saving = controller->config->workspace + plan->extent.charges;
    plan->backup.scratch = plan->stage.saving + 1 + plan->extent.discharges;
    plan->rows = plan->backup.scratch + plan->extent.levels;
    plan->outlook.packed = plan->rows + row_count(tables) * plan->extent.levels;
    plan->has_searched = false;
}

/* Between the cheapest import and what an export would earn then: too much to dump energy for,
 * and too little to buy it for. */
static int32_t terminal_value(mrdp_plan *plan, int32_t minute) {
    const mrdp_horizon *horizon = &plan->tables->horizon;
    int32_t twice = 2 * plan->tables->tariff.barrier;
    for (uint32_t n = 0; n < horizon->count; n++) {
        const mrdp_sub_horizon *sub = &horizon->subs[n];
        for (uint32_t t = 0; t < sub->stages; t++, minute += sub->stage_min) {
            const mrdp_price price = mrdp_mean_price(&plan->prices, minute, sub->stage_min);
            twice = min32(twice, price.buy + min32(price.buy, price.sell));
        }
    }
    return max32(0, twice) / 2;
}

static void end_horizon(mrdp_plan *plan, mrdp_window window) {
    for (int32_t i = 0; i < window.high - window.low; i++) {
        plan->rows[i] = plan->terminal;
    }
    plan->marginal = plan->rows;
    plan->window = window;
    plan->is_convex = true;
}

static void copy(int32_t *to, const int32_t *from, int32_t count) {
    while (count-- > 0) {
        to[count] = from[count];
    }
}

/* Linear interpolation onto a finer grid: each marginal value is repeated. */
static void interpolate(mrdp_plan *plan, mrdp_window fine, int32_t ratio) {
    const mrdp_window coarse = plan->window;
    const int32_t *from = plan->backup.scratch;
    copy(plan->backup.scratch, plan->marginal, coarse.high - coarse.low);
    int32_t *to = plan->rows;
    for (int32_t level = coarse.low; level < coarse.high; level++) {
        const int32_t value = *from++;
        const int32_t *end = plan->rows + min32(fine.high, (level + 1) * ratio) - fine.low;
        while (to < end) {
            *to++ = value;
        }
    }
    plan->marginal = plan->rows;
    plan->window = fine;
}

static void price_stage(mrdp_plan *plan, int32_t minute, int32_t length_min) {
    mrdp_plan_enter(plan, MRDP_PHASE_COSTS);
    const mrdp_price price = mrdp_mean_price(&plan->prices, minute, length_min);
    if (price.buy != plan->tiers.price.buy || price.sell != plan->tiers.price.sell) {
        mrdp_set_tiers(&plan->tiers, plan->tables, price);
    }
}

static bool can_merge(const mrdp_plan *plan) {
    return plan->is_convex && mrdp_is_convex(plan->tiers.price) &&
           plan->tables->kernel != MRDP_KERNEL_EXHAUSTIVE;
}

/* A Bellman step on `plan->backup` for one net load, with the quickest kernel that is exact. */
static void back_up(mrdp_plan *plan, const mrdp_sub_horizon *sub, int32_t net_w, bool merges) {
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

/* The mean of the Bellman steps for a stage's scenarios, each with its own best action. */
static void back_up_expectation(mrdp_plan *plan, const mrdp_sub_horizon *sub, uint32_t stage,
                                uint32_t lead_min, bool merges) {
    int32_t nets_w[MRDP_MAX_SCENARIOS];
    mrdp_plan_enter(plan, MRDP_PHASE_FORECAST);
    const int32_t count =
        (int32_t)mrdp_stage_scenarios(&plan->outlook, stage, lead_min, sub->stage_min, nets_w);
    const mrdp_window wanted = plan->backup.wanted;
    int32_t *work = plan->rows + plan->extent.levels;
    int32_t *total = work + plan->extent.levels;
    plan->backup.marginal = work;
    mrdp_plan_enter(plan, MRDP_PHASE_SOLVE);
    for (int32_t level = wanted.low; level < wanted.high; level++) {
        total[level] = 0;
    }
    for (int32_t i = 0; i < count; i++) {
        copy(work, plan->marginal, plan->backup.count);
        mrdp_plan_enter(plan, MRDP_PHASE_COSTS);
        back_up(plan, sub, nets_w[i], merges);
        for (int32_t level = wanted.low; level < wanted.high; level++) {
            total[level] += work[level];
        }
    }
    for (int32_t level = wanted.low; level < wanted.high; level++) {
        plan->marginal[level] = mean(total[level], count);
    }
}

static bool is_falling(const int32_t *marginal, int32_t count) {
    for (int32_t i = 1; i < count; i++) {
        if (marginal[i] > marginal[i - 1]) {
            return false;
        }
    }
    return true;
}

/* One stage of Algorithm 2: the cost-to-go in hand becomes that of `stage`, over `window`. */
static void solve_stage(mrdp_plan *plan, const mrdp_sub_horizon *sub, uint32_t stage,
                        uint32_t lead_min, mrdp_window window) {
    const bool merges = can_merge(plan);
    const int32_t bottom = plan->window.low;
    plan->backup.marginal = plan->marginal;
    plan->backup.count = plan->window.high - bottom;
    plan->backup.wanted = (mrdp_window){window.low - bottom, window.high - bottom};
    if (is_stochastic(plan->tables)) {
        back_up_expectation(plan, sub, stage, lead_min, merges);
    } else {
        back_up(plan, sub, mrdp_outlook_net_w(&plan->outlook, stage), merges);
    }
    plan->marginal += window.low - bottom;
    plan->window = window;
    plan->is_convex = merges || is_falling(plan->marginal, window.high - window.low);
}

void mrdp_plan_solve(mrdp_plan *plan, uint32_t minute, int32_t energy_mwh) {
    const mrdp_tables *tables = plan->tables;
    const mrdp_horizon *horizon = &tables->horizon;
    mrdp_plan_enter(plan, MRDP_PHASE_COSTS);
    plan->terminal = is_stochastic(tables) ? terminal_value(plan, (int32_t)minute) : 0;
    mrdp_plan_enter(plan, MRDP_PHASE_SOLVE);
    plan->position = scale(energy_mwh - tables->battery.min_mwh, (int32_t)horizon->levels_per_mwh,
                           MRDP_LEVELS_PER_MWH_BITS - MRDP_LEVEL_BITS);
    mrdp_window starts[MRDP_MAX_SUB_HORIZONS];
    mrdp_reach_starts(horizon, plan->position, starts);

    uint32_t stage = plan->extent.stages;
    uint32_t lead_min = plan->extent.length_min;
    for (uint32_t n = horizon->count; n-- > 0;) {
        const mrdp_sub_horizon *sub = &horizon->subs[n];
        const mrdp_window end = mrdp_reach(starts[n], sub, sub->stages);
        if (n + 1 == horizon->count) {
            end_horizon(plan, end);
        } else {
            interpolate(plan, end, sub[1].coarsening);
        }
        for (int32_t t = sub->stages - 1; t >= 0; t--) {
            lead_min -= sub->stage_min;
            price_stage(plan, (int32_t)(minute + lead_min), sub->stage_min);
            if (--stage > 0) {
                solve_stage(plan, sub, stage, lead_min, mrdp_reach(starts[n], sub, t));
            }
        }
    }
}

int32_t mrdp_plan_marginal(const mrdp_plan *plan, int32_t position) {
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
