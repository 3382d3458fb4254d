/* The stochastic planner's backward pass. docs/design/stochastic.md gives the equations.
 *
 * Each scenario is a "path" with its own cost-to-go, which keeps the correlation within a day: a
 * dull morning is followed by a dull afternoon. Every few hours the paths are mixed toward their
 * mean, because a real controller cannot know in advance which scenario it is in. */
#include "stochastic.h"

#include "band.h"
#include "demand_charge.h"
#include "scenarios.h"
#include "stage_cost.h"
#include "stages.h"

#define MAX_PATHS (MRDP_MAX_DAYS + 1) /* One for each past day, and one with no PV. */
#define PIECE_WORDS 2
#define MAX_PIECES (MRDP_STOCHASTIC_WORDS / PIECE_WORDS / (MAX_PATHS + 1))
#define MIN_PIECES (2 * MRDP_BINS)
#define MIX_MIN 180

/* The path with no PV has weight 2^-this: just enough to prefer energy now to equally cheap PV that
 * may not come. */
#define NO_PV_WEIGHT_BITS 7

#define TIE_BREAK_BITS 5  /* Ties are broken by moving 2^-this of the way. */
#define LIMIT_GAIN_BITS 6 /* See value_for_import_limit(). */

/* A small price, 2^-this of the barrier. It is the least terminal value, and the margin above the
 * cheapest price at which a reserve is refilled. */
#define MARGIN_BITS 7

typedef struct {
    const mrdp *controller;
    mrdp_scenarios scenarios;
    mrdp_cost_model model;
    mrdp_stages end;
    int32_t cheapest; /* The lowest import price of any stage. */
    int32_t terminal; /* The marginal value at the horizon's end. */
    int32_t max_import_w;
    uint16_t flags;
} plan;

/* A group of paths that are solved together. A full-size workspace fits them all in one group. */
typedef struct {
    int32_t first;
    int32_t count;
    int32_t days; /* How many of them are past days. */
    mrdp_scratch scratch;
    mrdp_marginal_value values[MAX_PATHS];
    int32_t net_w_min[MAX_PATHS]; /* Each one's net energy since they were last mixed. */
} paths;

static mrdp_price price_of(plan *p, const mrdp_stages *stage) {
    const int32_t minute = (int32_t)p->scenarios.minute + stage->lead_min;
    return mrdp_mean_price(&p->model.prices, minute, stage->length_min);
}

/* Finds the cheapest import price and the terminal value. That lies half way between the import and
 * export prices at the cheapest time, so the plan neither dumps energy nor buys it just because the
 * horizon ends. */
static void scan_prices(plan *p) {
    const int32_t barrier = p->model.prices.barrier;
    int32_t twice = 2 * barrier;
    p->cheapest = barrier;
    mrdp_stages stage = p->end;
    for (bool is_first = false; !is_first;) {
        is_first = !mrdp_stage_before(&stage);
        const mrdp_stages first = {.length_min = 1};
        const mrdp_price price = price_of(p, is_first ? &first : &stage);
        twice = min32(twice, price.buy + min32(price.buy, price.sell));
        p->cheapest = min32(p->cheapest, price.buy);
        p->flags |= mrdp_is_convex(price) ? 0 : MRDP_FLAG_NON_CONVEX;
    }
    p->terminal = max32(twice / 2, barrier >> MARGIN_BITS);
}

static void init_paths(paths *group, const plan *p, int32_t first, int32_t range) {
    const mrdp_config *config = p->controller->config;
    const uint32_t pieces = minu32(config->workspace_words, MRDP_STOCHASTIC_WORDS) / PIECE_WORDS;
    const int32_t days = p->scenarios.days;
    group->first = first;
    group->count = clamp32((int32_t)(pieces / MIN_PIECES) - 1, 1, days + 1 - first);
    group->days = min32(group->count, days - first);
    const int32_t capacity = (int32_t)minu32(pieces / (uint32_t)(group->count + 1), MAX_PIECES);
    void *workspace = config->workspace;
    mrdp_piece *buffer = workspace;
    for (int32_t i = 0; i < group->count; i++, buffer += capacity) {
        *buffer = (mrdp_piece){p->terminal, range};
        group->values[i] = (mrdp_marginal_value){buffer, 1};
        group->net_w_min[i] = 0;
    }
    group->scratch = (mrdp_scratch){buffer, capacity, range};
}

/* Mixing blurs each list to the width of a bin, so it is skipped until the days' net energies
 * differ by that much. A home whose days are all alike is therefore planned exactly. */
static void mix_if_apart(paths *group) {
    int32_t least = group->net_w_min[0];
    int32_t most = least;
    for (int32_t i = 1; i < group->days; i++) {
        least = min32(least, group->net_w_min[i]);
        most = max32(most, group->net_w_min[i]);
    }
    if (most - least > group->scratch.range >> (MRDP_ENERGY_BITS + MRDP_BINS_BITS)) {
        mrdp_mix(group->values, group->days, &group->scratch);
        for (int32_t i = 0; i < group->days; i++) {
            group->net_w_min[i] = 0;
        }
    }
}

static void solve_stage(plan *p, paths *group, const mrdp_stages *stage) {
    const mrdp_config *config = p->controller->config;
    mrdp_sample samples[MAX_PATHS];
    mrdp_enter_phase(config, MRDP_PHASE_FORECAST);
    mrdp_stage_scenarios(&p->scenarios, stage->lead_min, stage->length_min, samples);
    samples[p->scenarios.days] = (mrdp_sample){samples[0].load_w, 0};
    mrdp_enter_phase(config, MRDP_PHASE_COSTS);
    mrdp_cost_model_set_stage(&p->model, price_of(p, stage), stage->length_min, p->max_import_w);
    for (int32_t i = 0; i < group->count; i++) {
        const mrdp_sample sample = samples[group->first + i];
        mrdp_stage_cost stage_cost;
        mrdp_enter_phase(config, MRDP_PHASE_COSTS);
        mrdp_build_stage_cost(&stage_cost, &p->model, sample);
        mrdp_enter_phase(config, MRDP_PHASE_SOLVE);
        mrdp_bellman_step(&group->values[i], &stage_cost, &group->scratch);
        group->net_w_min[i] += (sample.load_w - sample.pv_w) * stage->length_min;
    }
}

static void solve(plan *p, paths *group) {
    const uint32_t wall_minute = p->scenarios.minute + (uint32_t)p->scenarios.offset_min;
    const int32_t end_min = p->end.lead_min;
    int32_t mix_min = end_min - 1 - (int32_t)((wall_minute + (uint32_t)end_min - 1) % MIX_MIN);
    for (mrdp_stages stage = p->end; mrdp_stage_before(&stage);) {
        solve_stage(p, group, &stage);
        if (stage.lead_min <= mix_min) {
            mix_if_apart(group);
            while (stage.lead_min <= mix_min) {
                mix_min -= MIX_MIN;
            }
        }
    }
}

/* Protects energy that will be needed to keep within an import limit, which one minute at full
 * power could otherwise use up. Only such energy is worth more than half the barrier. If even a
 * little lies between `low` and `high`, the result rises steeply to half the barrier. */
static int32_t value_for_import_limit(const plan *p, const mrdp_marginal_value *path, int32_t low,
                                      int32_t high) {
    const int32_t threshold = p->model.prices.barrier / 2;
    return min32(threshold, (mrdp_mean_slope(path, low, high, threshold) - threshold)
                                << LIMIT_GAIN_BITS);
}

/* Solves every path, and returns the marginal value at the stored energy: the mean over the paths,
 * and over the energies within a quarter of a minute at full power. */
static int32_t marginal_value_now(plan *p, int32_t energy_mwh) {
    const mrdp_tables *tables = p->controller->tables;
    const mrdp_battery *battery = &tables->battery;
    const int32_t floor_mwh = mrdp_floor_mwh(tables);
    const int32_t range = max32(1, mrdp_energy_of(battery->max_mwh - floor_mwh));
    const int32_t stored = min32(range, mrdp_energy_of(energy_mwh - floor_mwh));
    const int32_t reach = max32(battery->charge.max_cell_w, battery->discharge.max_cell_w)
                          << (MRDP_ENERGY_BITS - 2);
    const int32_t days = p->scenarios.days;
    const int32_t high = min32(range, stored + reach);
    int32_t total = 0;
    int32_t no_pv = 0;
    int32_t for_limit = 0;
    paths group;
    for (int32_t first = 0; first <= days; first += group.count) {
        init_paths(&group, p, first, range);
        solve(p, &group);
        for (int32_t i = 0; i < group.count; i++) {
            const mrdp_marginal_value *path = &group.values[i];
            const int32_t slope = mrdp_mean_slope(path, max32(0, stored - reach), high, INT32_MIN);
            if (i < group.days) {
                total += slope;
                for_limit += value_for_import_limit(p, path, max32(0, stored - 8 * reach), high);
            } else {
                no_pv = slope;
            }
        }
    }
    int32_t value = mrdp_mean(total, days);
    value += round_shift(no_pv - value, NO_PV_WEIGHT_BITS);
    return max32(value, min32(value, 0) + mrdp_mean(for_limit, days));
}

/* The marginal value often equals a price exactly. Moving it slightly toward the terminal value
 * breaks those ties, so that energy is used as soon as it is expensive and bought as late as
 * possible. The discharge value stays above the cheapest price, so that energy is not spent at that
 * price only to be bought again. */
static mrdp_energy_value break_ties(const plan *p, int32_t value) {
    const int32_t down = p->terminal - value;
    const int32_t top = max32(p->terminal, p->cheapest + (p->model.prices.barrier >> MARGIN_BITS));
    const int32_t up = min32(max32(down, -down), top - value);
    return (mrdp_energy_value){value + round_shift(down, TIE_BREAK_BITS),
                               value + round_shift(up, TIE_BREAK_BITS)};
}

/* The value of energy while the reserve is not full: just enough to charge at the cheapest
 * price. */
static int32_t reserve_refill_value(const plan *p) {
    const mrdp_cost_model *model = &p->model;
    const int32_t price = p->cheapest + (model->prices.barrier >> MARGIN_BITS);
    int32_t slow_charge_wear = 0;
    for (const mrdp_piece *wear = model->wear; wear->slope < 0 && wear->end <= 0; wear++) {
        slow_charge_wear = -wear->slope;
    }
    const int32_t ac_per_cell = model->tables->battery.charge.ac_per_cell;
    return mrdp_scale(price, ac_per_cell, MRDP_EFFICIENCY_BITS) + slow_charge_wear;
}

#if MRDP_FAVOUR_SPEED
__attribute__((flatten))
#endif
mrdp_band mrdp_plan_band(const mrdp *controller, int32_t energy_mwh, mrdp_band allowed,
                         uint16_t *flags) {
    const mrdp_tables *tables = controller->tables;
    const mrdp_extras *extras = mrdp_extras_of(tables);
    const mrdp_record *state = &controller->state;
    plan p = {.controller = controller, .max_import_w = mrdp_peak_limit_w(controller)};
    mrdp_enter_phase(controller->config, MRDP_PHASE_FORECAST);
    mrdp_scenarios_start(&p.scenarios, controller);
    const bool has_weather = controller->weather && controller->weather->start_minute != 0;
    if ((has_weather || extras->expects_weather) && !p.scenarios.pv_forecast.values) {
        p.flags |= MRDP_FLAG_NO_WEATHER;
    }

    mrdp_enter_phase(controller->config, MRDP_PHASE_COSTS);
    mrdp_cost_model_init(&p.model, controller);
    const uint32_t minute = p.scenarios.minute;
    p.end = mrdp_stages_at(mrdp_horizon_of(tables), minute + (uint32_t)p.scenarios.offset_min,
                           p.model.prices.published_until_minute - (int32_t)minute);
    scan_prices(&p);
    mrdp_energy_value value = break_ties(&p, marginal_value_now(&p, energy_mwh));
    if (energy_mwh < extras->reserve_mwh) {
        const int32_t least = reserve_refill_value(&p);
        value = (mrdp_energy_value){max32(value.in, least), max32(value.out, least)};
    }

    mrdp_cost_model_set_stage(&p.model, mrdp_mean_price(&p.model.prices, (int32_t)minute, 1), 1,
                              mrdp_peak_limit_now_w(controller));
    *flags |= p.flags;
    return mrdp_choose_band(&p.model, &p.scenarios.history, value, allowed, state->low_w);
}
