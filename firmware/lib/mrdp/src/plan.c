/* Multi-resolution dynamic programming: Algorithm 1. */
#include "plan.h"

#define FRACTION_BITS 10 /* As many as a product with a marginal value has room for. */

/* The cost-to-go, and for an expectation a copy to work on and a running total. */
static uint32_t row_count(const mrdp_tables *tables) {
    return mrdp_is_stochastic(tables) ? 3 : 1;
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

/* Linear interpolation onto a finer grid: each marginal value is repeated. */
static void interpolate(mrdp_plan *plan, mrdp_window fine, int32_t ratio) {
    const mrdp_window coarse = plan->window;
    int32_t *from = plan->backup.scratch;
    for (int32_t i = 0; i < coarse.high - coarse.low; i++) {
        from[i] = plan->marginal[i];
    }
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

void mrdp_plan_solve(mrdp_plan *plan, uint32_t minute, int32_t energy_mwh) {
    const mrdp_tables *tables = plan->tables;
    const mrdp_horizon *horizon = &tables->horizon;
    mrdp_plan_enter(plan, MRDP_PHASE_COSTS);
    plan->terminal = mrdp_is_stochastic(tables) ? terminal_value(plan, (int32_t)minute) : 0;
    mrdp_plan_enter(plan, MRDP_PHASE_SOLVE);
    plan->position =
        mrdp_scale(energy_mwh - tables->battery.min_mwh, (int32_t)horizon->levels_per_mwh,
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
                mrdp_plan_stage(plan, sub, stage, lead_min, mrdp_reach(starts[n], sub, t));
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
