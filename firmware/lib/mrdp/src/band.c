/* Chooses the band with the least expected cost over the first minute's net-load scenarios.
 *
 * The lower edge affects only net loads below it, and the upper edge only those above it. So the
 * expected cost is Low(lower edge) + High(upper edge), and both terms are piecewise linear in cell
 * power. One upward sweep through their corners finds the best pair, convex or not. */
#include "band.h"

#include "scenarios.h"

/* The weight of each scenario. Two extra net loads, one that always imports and one that always
 * exports, have weight 1. They decide where an edge goes when no scenario reaches it. */
#define SCENARIO_WEIGHT 8

/* A bias, in price units, that resolves ties and near-ties in favour of following the load. */
#define TIE_BIAS 1

/* One net-load scenario, in cell power. The inverter itself keeps the battery between `floor` and
 * the ceiling kink, whatever the band. */
typedef struct {
    int32_t floor;
    int32_t net; /* What the inverter follows. */
    int32_t kinks[MRDP_KINKS];
} scenario;

typedef struct {
    const mrdp_cost_model *model;
    scenario scenarios[MRDP_FIRST_SCENARIOS];
    int32_t count;
    const mrdp_curve_segment *wear;
    mrdp_energy_value value;
    int32_t power; /* At the cells; MRDP_POWER_BITS. */
    int64_t low_cost;
    int64_t high_cost;
} sweep;

static int32_t to_cell_power(const mrdp_cost_model *model, int32_t power_w) {
    const int32_t beyond_w = 4 * MRDP_MAX_CELL_W; /* Above any rate limit, yet safe to convert. */
    return mrdp_cell_power(&model->tables->battery, clamp32(power_w, -beyond_w, beyond_w));
}

static scenario scenario_for(const mrdp_cost_model *model, int32_t net_w, int32_t pv_w) {
    /* The floor uses the inverter's own rules. Those leave out the demand charge's import limit,
     * which only our command can enforce. */
    const mrdp_rules own = mrdp_rules_at(model->tables, model->tiers.price);
    scenario s = {.floor = to_cell_power(model, mrdp_inverter_band(&own, net_w, pv_w).low_w),
                  .net = to_cell_power(model, net_w)};
    int32_t kinks_w[MRDP_KINKS];
    mrdp_kinks(&model->rules, net_w, pv_w, kinks_w);
    for (int i = 0; i < MRDP_KINKS; i++) {
        s.kinks[i] = to_cell_power(model, kinks_w[i]);
    }
    return s;
}

static void stop_at(const sweep *s, int32_t corner, int32_t *end) {
    if (corner > s->power && corner < *end) {
        *end = corner;
    }
}

/* The part of the cost's slope that is the same in every scenario: wear, plus the value of the
 * energy that leaves the cells. Lowers `*end` to the next corner of the wear curve. */
static int32_t battery_slope(sweep *s, int32_t *end) {
    const mrdp_tables *tables = s->model->tables;
    const mrdp_curve_segment *last = &tables->wear_curve[tables->curve_segments - 1];
    while (s->wear < last && s->wear->end_w <= s->power) {
        s->wear++;
    }
    stop_at(s, s->wear->end_w, end);
    return mrdp_rescale_price(&s->model->prices, s->wear->slope) +
           (s->power < 0 ? s->value.in : s->value.out);
}

static int32_t tier_price(const sweep *s, int tier) {
    return mrdp_tier_price(&s->model->tiers, s->power >= 0, tier);
}

/* Integrates both edges' costs up to the next corner, or to `end` if that comes first. */
static void advance(sweep *s, int32_t end) {
    stop_at(s, 0, &end);
    const int32_t slope = battery_slope(s, &end);
    int32_t low_slope = 0;
    int32_t high_slope = 0;
    for (const scenario *net = s->scenarios; net < s->scenarios + s->count; net++) {
        if (s->power < net->floor) {
            stop_at(s, net->floor, &end);
        } else if (s->power < net->kinks[MRDP_KINK_CEILING]) {
            int tier = 0;
            while (net->kinks[tier] <= s->power) {
                tier++;
            }
            stop_at(s, net->kinks[tier], &end);
            stop_at(s, net->net, &end);
            if (s->power >= net->net) {
                low_slope += SCENARIO_WEIGHT * (slope - tier_price(s, tier) + TIE_BIAS);
            } else {
                high_slope += SCENARIO_WEIGHT * (slope - tier_price(s, tier) - TIE_BIAS);
            }
        }
    }
    if (s->model->tables->grid.follows_load) {
        low_slope += slope - tier_price(s, MRDP_KINK_NET + 1) + TIE_BIAS;
        high_slope += slope - tier_price(s, MRDP_KINK_NET) - TIE_BIAS;
    }
    s->low_cost += (int64_t)low_slope * (end - s->power);
    s->high_cost += (int64_t)high_slope * (end - s->power);
    s->power = end;
}

static mrdp_band best_band(sweep *s, int32_t end) {
    int64_t least_low_cost = 0;
    int64_t least_cost = 0;
    int32_t best_low_yet = s->power;
    int32_t low = s->power;
    int32_t high = s->power;
    while (s->power < end) {
        advance(s, end);
        if (s->low_cost < least_low_cost) {
            least_low_cost = s->low_cost;
            best_low_yet = s->power;
        }
        if (least_low_cost + s->high_cost <= least_cost) {
            least_cost = least_low_cost + s->high_cost;
            low = best_low_yet;
            high = s->power;
        }
    }
    const mrdp_battery *battery = &s->model->tables->battery;
    return (mrdp_band){mrdp_ac_power_w(battery, low), mrdp_ac_power_w(battery, high)};
}

/* For an inverter that cannot follow the load. To avoid needless changes, the previous set-point is
 * kept unless another saves more than one watt costs at the highest price. */
static mrdp_band best_set_point(sweep *s, int32_t end, int32_t previous_w) {
    const mrdp_tables *tables = s->model->tables;
    const int32_t previous = mrdp_cell_power(&tables->battery, previous_w);
    const int32_t weight = SCENARIO_WEIGHT * MRDP_FIRST_SCENARIOS;
    const int64_t keep_bonus = (int64_t)mrdp_mean(s->model->prices.barrier * weight, 3)
                               << MRDP_POWER_BITS;
    int64_t least_cost = INT64_MAX;
    int32_t best = 0;
    for (;;) {
        int64_t cost = s->low_cost + s->high_cost - (s->power == previous ? keep_bonus : 0);
        if (cost < least_cost) {
            least_cost = cost;
            best = s->power;
        }
        if (s->power >= end) {
            const int32_t best_w = mrdp_ac_power_w(&tables->battery, best);
            return (mrdp_band){best_w, best_w};
        }
        advance(s, previous > s->power ? min32(previous, end) : end);
    }
}

/* With convex prices and no limit that depends on the net load, one band is best for every net
 * load. The two extra net loads then find it, and the scenarios can be skipped. */
static bool is_one_band_best_for_all(const mrdp_cost_model *model) {
    const mrdp_rules *rules = &model->rules;
    return rules->grid.follows_load && rules->grid.max_export_w == MRDP_NO_LIMIT_W &&
           rules->grid.max_import_w == model->tables->grid.max_import_w &&
           rules->max_ac_w == MRDP_NO_LIMIT_W && mrdp_is_convex(model->tiers.price);
}

mrdp_band mrdp_choose_band(const mrdp_cost_model *model, const mrdp_history *history,
                           mrdp_energy_value value, mrdp_band allowed, int32_t previous_w) {
    const mrdp_tables *tables = model->tables;
    sweep s = {.model = model,
               .wear = tables->wear_curve,
               .value = value,
               .power = mrdp_cell_power(&tables->battery, allowed.low_w)};
    if (!is_one_band_best_for_all(model)) {
        const int32_t pv_w =
            mrdp_after_curtailment(&model->rules, mrdp_history_at(history, 1)).pv_w;
        int32_t nets_w[MRDP_FIRST_SCENARIOS];
        mrdp_first_minute_scenarios(history, &model->rules, nets_w);
        for (; s.count < MRDP_FIRST_SCENARIOS; s.count++) {
            s.scenarios[s.count] = scenario_for(model, nets_w[s.count], pv_w);
        }
    }
    const int32_t end = mrdp_cell_power(&tables->battery, allowed.high_w);
    if (tables->grid.follows_load) {
        return best_band(&s, end);
    }
    return best_set_point(&s, end, clamp32(previous_w, allowed.low_w, allowed.high_w));
}
