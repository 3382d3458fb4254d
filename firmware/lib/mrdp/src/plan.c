/* Multi-resolution dynamic programming: Algorithms 1 and 2. */
#include "plan.h"

#include "forecast.h"
#include "tariff.h"

/* The current cost-to-go. `marginal[0]` belongs to the lowest level of `window`. */
typedef struct {
    int32_t *marginal;
    mrdp_window window;
    bool is_convex;
} cost_to_go;

typedef struct {
    const mrdp_config *config;
    const mrdp_tables *tables;
    mrdp_price_reader prices;
    mrdp_tiers tiers;
    mrdp_stage stage;
    int32_t *scratch;
    int32_t *row; /* The buffer that holds the cost-to-go. */
    bool has_searched;
} solver;

/* The workspace holds a stage's savings, the kernels' scratch, the cost-to-go and the net loads. */
static uint32_t words_before_net_loads(const mrdp_extent *extent) {
    return extent->charges + 1 + extent->discharges + 2 * extent->levels;
}

uint32_t mrdp_plan_words(const mrdp_tables *tables) {
    const mrdp_extent extent = mrdp_extent_of(&tables->horizon);
    return words_before_net_loads(&extent) + (extent.stages + 1) / 2;
}

mrdp_net_loads mrdp_net_loads_of(const mrdp *controller) {
    const mrdp_extent extent = mrdp_extent_of(&controller->tables->horizon);
    return (mrdp_net_loads){controller->config->workspace + words_before_net_loads(&extent)};
}

static int32_t net_w_of(mrdp_net_loads net_loads, uint32_t stage) {
    const int32_t word = net_loads.packed[stage / 2];
    return stage % 2 ? word >> 16 : (word & 0xFFFF) - MRDP_MAX_NET_W;
}

void mrdp_net_loads_forecast(const mrdp *controller) {
    const mrdp_tables *tables = controller->tables;
    const mrdp_net_loads net_loads = mrdp_net_loads_of(controller);
    const mrdp_history history = mrdp_history_of(&controller->config->storage, &controller->state);
    mrdp_forecaster forecaster;
    mrdp_forecast_start(&forecaster, tables, &history, controller->state.history_end_minute);
    uint32_t stage = 0;
    for (uint32_t n = 0; n < tables->horizon.count; n++) {
        const mrdp_sub_horizon *sub = &tables->horizon.subs[n];
        for (uint32_t t = 0; t < sub->stages; t++) {
            const int32_t length_min = sub->stage_min;
            const mrdp_watt_minutes total = mrdp_forecast_next(&forecaster, sub->stage_min);
            const int32_t net = total.load - total.pv;
            mrdp_net_loads_set(net_loads, stage++,
                               length_min == 1 ? net : mrdp_mean(net, length_min));
        }
    }
}

/* Energy that is left at the end is worth nothing. */
static cost_to_go at_the_end(const solver *s, mrdp_window window) {
    for (int32_t i = 0; i < window.high - window.low; i++) {
        s->row[i] = 0;
    }
    return (cost_to_go){s->row, window, true};
}

/* Linear interpolation onto a finer grid: each marginal value is repeated. */
static void interpolate(const solver *s, cost_to_go *value, mrdp_window fine, int32_t ratio) {
    const mrdp_window coarse = value->window;
    int32_t *from = s->scratch;
    for (int32_t i = 0; i < coarse.high - coarse.low; i++) {
        from[i] = value->marginal[i];
    }
    int32_t *to = s->row;
    for (int32_t level = coarse.low; level < coarse.high; level++) {
        const int32_t marginal = *from++;
        const int32_t *end = s->row + min32(fine.high, (level + 1) * ratio) - fine.low;
        while (to < end) {
            *to++ = marginal;
        }
    }
    value->marginal = s->row;
    value->window = fine;
}

static bool is_falling(const int32_t *marginal, int32_t count) {
    for (int32_t i = 1; i < count; i++) {
        if (marginal[i] > marginal[i - 1]) {
            return false;
        }
    }
    return true;
}

/* One stage of Algorithm 2: `value` becomes that of the stage before, over `window`. */
static void bellman_step(solver *s, cost_to_go *value, const mrdp_sub_horizon *sub, int32_t net_w,
                         mrdp_window window) {
    const bool is_exhaustive = s->tables->kernel == MRDP_KERNEL_EXHAUSTIVE;
    const bool merges = value->is_convex && mrdp_is_convex(s->tiers.price) && !is_exhaustive;
    const int32_t bottom = value->window.low;
    const mrdp_grid_step step = {.marginal = value->marginal,
                                 .count = value->window.high - bottom,
                                 .wanted = {window.low - bottom, window.high - bottom},
                                 .scratch = s->scratch};
    mrdp_action_costs(&s->stage, s->tables, sub, &s->tiers, net_w,
                      merges ? mrdp_merge_cutoff(&step) : MRDP_NO_CUTOFF);
    mrdp_enter_phase(s->config, MRDP_PHASE_SOLVE);
    if (merges) {
        mrdp_bellman_merge(&step, &s->stage);
    } else if (is_exhaustive) {
        mrdp_bellman_exhaustive(&step, &s->stage);
    } else {
        mrdp_bellman_pieces(&step, &s->stage);
        s->has_searched = true;
    }
    value->marginal += window.low - bottom;
    value->window = window;
    value->is_convex = merges || is_falling(value->marginal, window.high - window.low);
}

static void price_stage(solver *s, uint32_t minute, int32_t length_min) {
    mrdp_enter_phase(s->config, MRDP_PHASE_COSTS);
    const mrdp_price price = mrdp_mean_price(&s->prices, (int32_t)minute, length_min);
    mrdp_set_tiers(&s->tiers, &s->tables->battery, price, s->prices.barrier);
}

mrdp_plan mrdp_plan_solve(const mrdp *controller, uint32_t minute, int32_t energy_mwh) {
    const mrdp_tables *tables = controller->tables;
    const mrdp_horizon *horizon = &tables->horizon;
    const mrdp_extent extent = mrdp_extent_of(horizon);
    const mrdp_net_loads net_loads = mrdp_net_loads_of(controller);
    solver s = {controller->config, tables, mrdp_price_reader_of(controller),
                .tiers = MRDP_NO_TIERS};
    s.stage.saving = s.config->workspace + extent.charges;
    s.stage.wear_shift = s.prices.unit_shift;
    s.scratch = s.stage.saving + 1 + extent.discharges;
    s.row = s.scratch + extent.levels;

    mrdp_enter_phase(s.config, MRDP_PHASE_SOLVE);
    const int32_t position =
        mrdp_scale(energy_mwh - tables->battery.min_mwh, (int32_t)horizon->levels_per_mwh,
                   MRDP_LEVELS_PER_MWH_BITS - MRDP_LEVEL_BITS);
    mrdp_window starts[MRDP_MAX_SUB_HORIZONS];
    mrdp_reach_starts(horizon, position, starts);

    cost_to_go value = {0};
    uint32_t stage = extent.stages;
    uint32_t lead_min = extent.length_min;
    for (uint32_t n = horizon->count; n-- > 0;) {
        const mrdp_sub_horizon *sub = &horizon->subs[n];
        const mrdp_window end = mrdp_reach(starts[n], sub, sub->stages);
        if (n + 1 == horizon->count) {
            value = at_the_end(&s, end);
        } else {
            interpolate(&s, &value, end, sub[1].coarsening);
        }
        for (int32_t t = sub->stages - 1; t >= 0; t--) {
            lead_min -= sub->stage_min;
            price_stage(&s, minute + lead_min, sub->stage_min);
            if (--stage > 0) {
                bellman_step(&s, &value, sub, net_w_of(net_loads, stage),
                             mrdp_reach(starts[n], sub, t));
            }
        }
    }
    mrdp_action_costs(&s.stage, tables, horizon->subs, &s.tiers, net_w_of(net_loads, 0),
                      MRDP_NO_CUTOFF);
    mrdp_enter_phase(s.config, MRDP_PHASE_SOLVE);
    return (mrdp_plan){s.stage, value.marginal, value.window, position, s.has_searched};
}
