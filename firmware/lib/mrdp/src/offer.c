/* The stage cost of eq. 12 as pieces: wear and the bill, each cut where the other bends. */
#include "offer.h"

#define SPLIT_BITS (MRDP_EFFICIENCY_BITS - MRDP_ENERGY_BITS)
#define BEYOND_W (2 * MRDP_MAX_CELL_W) /* An AC power past any rate, at any efficiency. */

_Static_assert(MRDP_WEAR_PIECES + MRDP_KINKS <= MRDP_MAX_OFFER_PIECES, "each kink cuts one piece");

/* The cell powers between which the wear curve is flat, as calendar life costs more there. */
static mrdp_band free_of_wear(const mrdp_tables *tables) {
    mrdp_band flat = {-tables->battery.charge.max_cell_w, tables->battery.discharge.max_cell_w};
    /* Format 1 may have its corner a watt late, which tilts the flat piece a little. */
    const int32_t tilt = tables->header.format == MRDP_FORMAT ? tables->tariff.barrier >> 8 : 0;
    for (uint32_t i = 0; i < tables->curve_segments; i++) {
        const mrdp_curve_segment *segment = &tables->wear_curve[i];
        const int32_t end_w = segment->end_w >> MRDP_POWER_BITS;
        if (segment->slope < -tilt) {
            flat.low_w = clamp32(end_w, flat.low_w, 0);
        } else if (segment->slope > tilt) {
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

/* Chords of the wear curve. Charging has three, as its wear rises steeply with the rate. */
void mrdp_terms_start(mrdp_terms *terms, const mrdp *controller) {
    const mrdp_tables *tables = controller->tables;
    terms->tables = tables;
    terms->prices = mrdp_price_reader_of(controller);
    terms->tiers = MRDP_NO_TIERS;
    terms->wear_count = 0;

    const int32_t charge_w = tables->battery.charge.max_cell_w;
    const mrdp_band flat = free_of_wear(tables);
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
            terms->wear[terms->wear_count++] =
                (mrdp_piece){mrdp_from_tables(&terms->prices, slope), ends_w[i]};
            from_w = ends_w[i];
        }
    }
}

void mrdp_terms_set(mrdp_terms *terms, mrdp_price price, int32_t length_min, int32_t max_import_w) {
    mrdp_set_tiers(&terms->tiers, &terms->tables->battery, price, terms->prices.barrier);
    terms->rules = mrdp_rules_at(terms->tables, price);
    terms->rules.grid.max_import_w = min32(terms->rules.grid.max_import_w, max_import_w);
    terms->length_min = length_min;
}

/* The energy out of the cells over the stage at an AC power. Two products keep it in 32 bits. */
static inline int32_t moved(const mrdp_terms *terms, int32_t power_w) {
    const mrdp_battery *battery = &terms->tables->battery;
    if (power_w >= BEYOND_W || power_w <= -BEYOND_W) {
        return power_w > 0 ? INT32_MAX : INT32_MIN;
    }
    const int32_t factor = terms->length_min * (power_w < 0 ? battery->charge.cell_per_ac
                                                            : battery->discharge.cell_per_ac);
    return power_w * (factor >> SPLIT_BITS) +
           round_shift(power_w * (factor & ((1 << SPLIT_BITS) - 1)), SPLIT_BITS);
}

/* Within a stage the battery can alternate between two powers, and so reach the convex hull of the
 * cost. A piece that earns more than the one before it is therefore pooled with it. */
static mrdp_piece *pool(const mrdp_offer *offer, mrdp_piece *last) {
    for (; last > offer->pieces && last->slope >= last[-1].slope; last--) {
        const int32_t start = last - 1 > offer->pieces ? last[-2].end : offer->start;
        if (last->slope > last[-1].slope) {
            const int64_t rise =
                (int64_t)(last->slope - last[-1].slope) * (last->end - last[-1].end);
            last[-1].slope += mrdp_wide_mean(rise, last->end - start);
        }
        last[-1].end = last->end;
    }
    return last;
}

void mrdp_make_offer(mrdp_offer *offer, const mrdp_terms *terms, mrdp_sample sample) {
    sample = mrdp_held_back(&terms->rules, sample);
    int32_t kinks_w[MRDP_TIERS];
    mrdp_kinks(&terms->rules, mrdp_clip_net(sample.load_w - sample.pv_w), sample.pv_w, kinks_w);
    kinks_w[MRDP_KINKS] = BEYOND_W;

    const int32_t per_w = terms->length_min << MRDP_ENERGY_BITS;
    int32_t at = offer->start = -terms->tables->battery.charge.max_cell_w * per_w;
    int tier = 0;
    int32_t kink = moved(terms, kinks_w[tier]);
    mrdp_piece *out = offer->pieces;
    for (const mrdp_piece *wear = terms->wear; wear < terms->wear + terms->wear_count; wear++) {
        for (const int32_t end = wear->end * per_w; at < end; out++) {
            while (kink <= at) {
                kink = moved(terms, kinks_w[++tier]);
            }
            const int32_t slope = mrdp_earning(&terms->tiers, at >= 0, tier) - wear->slope;
            at = min32(kink, end);
            *out = (mrdp_piece){slope, at};
            if (out > offer->pieces && slope >= out[-1].slope) {
                out = pool(offer, out);
            }
        }
    }
    offer->count = (int32_t)(out - offer->pieces);
}
