/* Works back through the horizon with a cost-to-go for each past day, so that a dull day stays dull
 * and a busy one busy. Every few hours they are mixed: no plan may count on knowing which day it
 * is in. docs/design/stochastic.md gives the formulas. */
#include "stochastic.h"

#include "band.h"
#include "demand.h"
#include "offer.h"
#include "scenarios.h"
#include "stages.h"

#define MAX_PATHS (MRDP_MAX_DAYS + 1) /* The days held, then one with no sun. */
#define PIECE_WORDS 2
#define MOST_PIECES (MRDP_STOCHASTIC_WORDS / PIECE_WORDS / (MAX_PATHS + 1))
#define ENOUGH_PIECES (2 * MRDP_PARTS)
#define MIX_MIN 180

/* The day with no sun counts this little: enough for certain energy to beat hoped-for sun. */
#define SUNLESS_BITS 7

#define PULL_BITS 5 /* How little of the way a tie is drawn. */
#define NEED_BITS 6 /* How little of two minutes' energy counts as a need. */

/* Of the barrier: the least terminal value, and what a reserve may cost beyond the cheapest. */
#define TRIFLE_BITS 7

typedef struct {
    const mrdp *controller;
    mrdp_scenarios scenarios;
    mrdp_terms terms;
    mrdp_stages end;
    int32_t cheapest; /* The lowest import price of any stage. */
    int32_t terminal; /* What energy is worth at the end. */
    int32_t max_import_w;
    uint16_t flags;
} plan;

/* Paths that are worked on together. With the whole workspace, that is all of them. */
typedef struct {
    int32_t first;
    int32_t count;
    int32_t days; /* How many of them are past days. */
    mrdp_shelf shelf;
    mrdp_worth worths[MAX_PATHS];
    int32_t net_w_min[MAX_PATHS]; /* Each one's net energy since they were last mixed. */
} paths;

static mrdp_price price_of(plan *p, const mrdp_stages *stage) {
    const int32_t minute = (int32_t)p->scenarios.minute + stage->lead_min;
    return mrdp_mean_price(&p->terms.prices, minute, stage->length_min);
}

/* The terminal value lies between the cheapest import and what an export would earn then: too much
 * to dump energy for, and too little to buy it for. */
static void survey_prices(plan *p) {
    const int32_t barrier = p->terms.prices.barrier;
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
    p->terminal = max32(twice / 2, barrier >> TRIFLE_BITS);
}

static void lay_out(paths *group, const plan *p, int32_t first, int32_t range) {
    const mrdp_config *config = p->controller->config;
    const uint32_t pieces = minu32(config->workspace_words, MRDP_STOCHASTIC_WORDS) / PIECE_WORDS;
    const int32_t days = p->scenarios.days;
    group->first = first;
    group->count = clamp32((int32_t)(pieces / ENOUGH_PIECES) - 1, 1, days + 1 - first);
    group->days = min32(group->count, days - first);
    const int32_t capacity = (int32_t)minu32(pieces / (uint32_t)(group->count + 1), MOST_PIECES);
    void *workspace = config->workspace;
    mrdp_piece *room = workspace;
    for (int32_t i = 0; i < group->count; i++, room += capacity) {
        *room = (mrdp_piece){p->terminal, range};
        group->worths[i] = (mrdp_worth){room, 1};
        group->net_w_min[i] = 0;
    }
    group->shelf = (mrdp_shelf){room, capacity, range};
}

/* Mixing blurs a list by one part of the range, so it waits until the days differ by that much. A
 * home that repeats itself is therefore planned exactly. */
static void mix_if_apart(paths *group) {
    int32_t least = group->net_w_min[0];
    int32_t most = least;
    for (int32_t i = 1; i < group->days; i++) {
        least = min32(least, group->net_w_min[i]);
        most = max32(most, group->net_w_min[i]);
    }
    if (most - least > group->shelf.range >> (MRDP_ENERGY_BITS + MRDP_PARTS_BITS)) {
        mrdp_mix(group->worths, group->days, &group->shelf);
        for (int32_t i = 0; i < group->days; i++) {
            group->net_w_min[i] = 0;
        }
    }
}

static void back_up_stage(plan *p, paths *group, const mrdp_stages *stage) {
    const mrdp_config *config = p->controller->config;
    mrdp_sample samples[MAX_PATHS];
    mrdp_enter(config, MRDP_PHASE_FORECAST);
    mrdp_stage_scenarios(&p->scenarios, stage->lead_min, stage->length_min, samples);
    samples[p->scenarios.days] = (mrdp_sample){samples[0].load_w, 0};
    mrdp_enter(config, MRDP_PHASE_COSTS);
    mrdp_terms_set(&p->terms, price_of(p, stage), stage->length_min, p->max_import_w);
    for (int32_t i = 0; i < group->count; i++) {
        const mrdp_sample sample = samples[group->first + i];
        mrdp_offer offer;
        mrdp_enter(config, MRDP_PHASE_COSTS);
        mrdp_make_offer(&offer, &p->terms, sample);
        mrdp_enter(config, MRDP_PHASE_SOLVE);
        mrdp_back_up(&group->worths[i], &offer, &group->shelf);
        group->net_w_min[i] += (sample.load_w - sample.pv_w) * stage->length_min;
    }
}

static void solve(plan *p, paths *group) {
    const uint32_t wall_minute = p->scenarios.minute + (uint32_t)p->scenarios.offset_min;
    const int32_t end_min = p->end.lead_min;
    int32_t mix_min = end_min - 1 - (int32_t)((wall_minute + (uint32_t)end_min - 1) % MIX_MIN);
    for (mrdp_stages stage = p->end; mrdp_stage_before(&stage);) {
        back_up_stage(p, group, &stage);
        if (stage.lead_min <= mix_min) {
            mix_if_apart(group);
            while (stage.lead_min <= mix_min) {
                mix_min -= MIX_MIN;
            }
        }
    }
}

/* A minute at full power must not eat into what an import limit will need. Only such energy is
 * worth over half the barrier, so where any lies just below, that is the least worth. */
static int32_t worth_of_need(const plan *p, const mrdp_worth *path, int32_t low, int32_t high) {
    const int32_t dear = p->terms.prices.barrier / 2;
    return min32(dear, (mrdp_mean_slope(path, low, high, dear) - dear) << NEED_BITS);
}

/* The mean over the paths, and over the energies that a quarter of a minute can reach. */
static int32_t worth_now(plan *p, int32_t energy_mwh) {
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
    int32_t sunless = 0;
    int32_t need = 0;
    paths group;
    for (int32_t first = 0; first <= days; first += group.count) {
        lay_out(&group, p, first, range);
        solve(p, &group);
        for (int32_t i = 0; i < group.count; i++) {
            const mrdp_worth *path = &group.worths[i];
            const int32_t slope = mrdp_mean_slope(path, max32(0, stored - reach), high, INT32_MIN);
            if (i < group.days) {
                total += slope;
                need += worth_of_need(p, path, max32(0, stored - 8 * reach), high);
            } else {
                sunless = slope;
            }
        }
    }
    int32_t worth = mrdp_mean(total, days);
    worth += round_shift(sunless - worth, SUNLESS_BITS);
    return max32(worth, min32(worth, 0) + mrdp_mean(need, days));
}

/* The worth of energy often equals a price exactly. Drawing it a little toward the terminal value
 * settles those ties: energy is used as soon as it is dear, and bought no sooner than it must be.
 * But none is spent at the cheapest price, only to be bought again. */
static mrdp_value settle_ties(const plan *p, int32_t worth) {
    const int32_t down = p->terminal - worth;
    const int32_t top = max32(p->terminal, p->cheapest + (p->terms.prices.barrier >> TRIFLE_BITS));
    const int32_t up = min32(max32(down, -down), top - worth);
    return (mrdp_value){worth + round_shift(down, PULL_BITS), worth + round_shift(up, PULL_BITS)};
}

/* A reserve that is short is worth just enough to buy it when that is cheapest. */
static int32_t worth_of_reserve(const plan *p) {
    const mrdp_terms *terms = &p->terms;
    const int32_t price = p->cheapest + (terms->prices.barrier >> TRIFLE_BITS);
    int32_t gentlest_wear = 0;
    for (const mrdp_piece *wear = terms->wear; wear->slope < 0 && wear->end <= 0; wear++) {
        gentlest_wear = -wear->slope;
    }
    const int32_t ac_per_cell = terms->tables->battery.charge.ac_per_cell;
    return mrdp_scale(price, ac_per_cell, MRDP_EFFICIENCY_BITS) + gentlest_wear;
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
    mrdp_enter(controller->config, MRDP_PHASE_FORECAST);
    mrdp_scenarios_start(&p.scenarios, controller);
    const bool has_weather = controller->weather && controller->weather->start_minute != 0;
    if ((has_weather || extras->expects_weather) && !p.scenarios.sky.values) {
        p.flags |= MRDP_FLAG_NO_WEATHER;
    }

    mrdp_enter(controller->config, MRDP_PHASE_COSTS);
    mrdp_terms_start(&p.terms, controller);
    const uint32_t minute = p.scenarios.minute;
    p.end = mrdp_stages_at(mrdp_horizon_of(tables), minute + (uint32_t)p.scenarios.offset_min,
                           p.terms.prices.published_until_minute - (int32_t)minute);
    survey_prices(&p);
    mrdp_value value = settle_ties(&p, worth_now(&p, energy_mwh));
    if (energy_mwh < extras->reserve_mwh) {
        const int32_t least = worth_of_reserve(&p);
        value = (mrdp_value){max32(value.in, least), max32(value.out, least)};
    }

    mrdp_terms_set(&p.terms, mrdp_mean_price(&p.terms.prices, (int32_t)minute, 1), 1,
                   mrdp_peak_limit_now_w(controller));
    *flags |= p.flags;
    return mrdp_choose_band(&p.terms, &p.scenarios.history, value, allowed, state->low_w);
}
