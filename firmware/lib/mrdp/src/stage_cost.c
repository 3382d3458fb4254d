/* Builds the stage cost of eq. 12, wear plus the bill, as a convex piecewise-linear function. */
#include "stage_cost.h"

#define SPLIT_BITS (MRDP_EFFICIENCY_BITS - MRDP_ENERGY_BITS)
#define BEYOND_W (2 * MRDP_MAX_CELL_W) /* Above any rate limit, at any efficiency. */

_Static_assert(MRDP_WEAR_PIECES + MRDP_KINKS <= MRDP_MAX_COST_PIECES, "each kink cuts one piece");

/* The range of cell power in which wear is constant, because calendar ageing dominates there. */
static mrdp_band flat_wear_range(const mrdp_tables *tables) {
    mrdp_band flat = {-tables->battery.charge.max_cell_w, tables->battery.discharge.max_cell_w};
    /* In format 1 a corner can be one watt off, which gives the flat piece a slight slope. */
    const int32_t tolerance =
        tables->header.format == MRDP_FORMAT ? tables->tariff.barrier >> 8 : 0;
    for (uint32_t i = 0; i < tables->curve_segments; i++) {
        const mrdp_curve_segment *segment = &tables->wear_curve[i];
        const int32_t end_w = segment->end_w >> MRDP_POWER_BITS;
        if (segment->slope < -tolerance) {
            flat.low_w = clamp32(end_w, flat.low_w, 0);
        } else if (segment->slope > tolerance) {
            const int32_t start_w = i > 0 ? segment[-1].end_w >> MRDP_POWER_BITS : 0;
            flat.high_w = clamp32(start_w, 0, flat.high_w);
            break;
        }
    }
    return flat;
}

/* The wear curve's mean slope between two cell powers. */
static int32_t chord(const mrdp_tables *tables, int32_t low_w, int32_t high_w) {
    int64_t total = 0;
    int32_t from_w = low_w;
    for (uint32_t i = 0; from_w < high_w; i++) {
        const mrdp_curve_segment *segment = &tables->wear_curve[i];
        const bool is_last = i + 1 == tables->curve_segments;
        const int32_t to_w = is_last ? high_w : min32(high_w, segment->end_w >> MRDP_POWER_BITS);
        if (to_w > from_w) {
            total += (int64_t)segment->slope * (to_w - from_w);
            from_w = to_w;
        }
    }
    return mrdp_wide_mean(total, high_w - low_w);
}

/* Approximates the wear curve by up to six chords. Charging gets more of them, as its wear rises
 * steeply with the rate. */
void mrdp_cost_model_init(mrdp_cost_model *model, const mrdp *controller) {
    const mrdp_tables *tables = controller->tables;
    model->tables = tables;
    model->prices = mrdp_price_reader_of(controller);
    model->tiers = MRDP_NO_TIERS;
    model->wear_count = 0;

    const int32_t charge_w = tables->battery.charge.max_cell_w;
    const mrdp_band flat = flat_wear_range(tables);
    const int32_t ends_w[MRDP_WEAR_PIECES] = {min32(flat.low_w, -(charge_w / 2)),
                                              min32(flat.low_w, -(charge_w / 4)),
                                              flat.low_w,
                                              0,
                                              flat.high_w,
                                              tables->battery.discharge.max_cell_w};
    int32_t from_w = -charge_w;
    for (int i = 0; i < MRDP_WEAR_PIECES; i++) {
        if (ends_w[i] > from_w) {
            const int32_t slope = chord(tables, from_w, ends_w[i]);
            model->wear[model->wear_count++] =
                (mrdp_piece){mrdp_rescale_price(&model->prices, slope), ends_w[i]};
            from_w = ends_w[i];
        }
    }
}

void mrdp_cost_model_set_stage(mrdp_cost_model *model, mrdp_price price, int32_t length_min,
                               int32_t max_import_w) {
    mrdp_set_tiers(&model->tiers, &model->tables->battery, price, model->prices.barrier);
    model->rules = mrdp_rules_at(model->tables, price);
    model->rules.grid.max_import_w = min32(model->rules.grid.max_import_w, max_import_w);
    model->length_min = length_min;
}

/* The energy that leaves the cells over the stage at an AC power. The factor is split in two so
 * that each product fits 32 bits. */
static inline int32_t cell_energy(const mrdp_cost_model *model, int32_t power_w) {
    const mrdp_battery *battery = &model->tables->battery;
    if (power_w >= BEYOND_W || power_w <= -BEYOND_W) {
        return power_w > 0 ? INT32_MAX : INT32_MIN;
    }
    const int32_t factor = model->length_min * (power_w < 0 ? battery->charge.cell_per_ac
                                                            : battery->discharge.cell_per_ac);
    return power_w * (factor >> SPLIT_BITS) +
           round_shift(power_w * (factor & ((1 << SPLIT_BITS) - 1)), SPLIT_BITS);
}

/* Takes the convex hull by pooling adjacent violators: a piece that earns at least as much as the
 * one before it is merged with it. The battery can reach the hull by alternating between two powers
 * within the stage. Returns the new last piece. */
static mrdp_piece *pool(const mrdp_stage_cost *stage_cost, mrdp_piece *last) {
    for (; last > stage_cost->pieces && last->slope >= last[-1].slope; last--) {
        const int32_t start = last - 1 > stage_cost->pieces ? last[-2].end : stage_cost->start;
        if (last->slope > last[-1].slope) {
            const int64_t rise =
                (int64_t)(last->slope - last[-1].slope) * (last->end - last[-1].end);
            last[-1].slope += mrdp_wide_mean(rise, last->end - start);
        }
        last[-1].end = last->end;
    }
    return last;
}

void mrdp_build_stage_cost(mrdp_stage_cost *stage_cost, const mrdp_cost_model *model,
                           mrdp_sample sample) {
    sample = mrdp_after_curtailment(&model->rules, sample);
    int32_t kinks_w[MRDP_TIERS];
    mrdp_kinks(&model->rules, mrdp_clip_net(sample.load_w - sample.pv_w), sample.pv_w, kinks_w);
    kinks_w[MRDP_KINKS] = BEYOND_W;

    const int32_t per_w = model->length_min << MRDP_ENERGY_BITS;
    int32_t at = stage_cost->start = -model->tables->battery.charge.max_cell_w * per_w;
    int tier = 0;
    int32_t kink = cell_energy(model, kinks_w[tier]);
    mrdp_piece *out = stage_cost->pieces;
    for (const mrdp_piece *wear = model->wear; wear < model->wear + model->wear_count; wear++) {
        for (const int32_t end = wear->end * per_w; at < end; out++) {
            while (kink <= at) {
                kink = cell_energy(model, kinks_w[++tier]);
            }
            const int32_t slope = mrdp_tier_price(&model->tiers, at >= 0, tier) - wear->slope;
            at = min32(kink, end);
            *out = (mrdp_piece){slope, at};
            if (out > stage_cost->pieces && slope >= out[-1].slope) {
                out = pool(stage_cost, out);
            }
        }
    }
    stage_cost->count = (int32_t)(out - stage_cost->pieces);
}
