/* Checks on tables, prices and weather. */
#include "check.h"

#include "plan.h"
#include "stochastic.h"
#include "tariff.h"

#define UNITY (1 << MRDP_EFFICIENCY_BITS)

static bool within(int32_t value, int32_t low, int32_t high) {
    return value >= low && value <= high;
}

static mrdp_error check_header(const void *data, size_t size_bytes, uint32_t magic) {
    const mrdp_header *header = data;
    if (!data || (uintptr_t)data % sizeof(uint32_t) != 0) {
        return MRDP_ERR_ARGUMENT;
    }
    if (size_bytes < sizeof *header || header->magic != magic) {
        return MRDP_ERR_CORRUPT;
    }
    if (header->format != MRDP_FORMAT && header->format != MRDP_FORMAT_2) {
        return MRDP_ERR_FORMAT;
    }
    bool is_intact =
        header->length_bytes >= sizeof *header && header->length_bytes <= size_bytes &&
        header->crc == mrdp_crc32(0, header + 1, header->length_bytes - sizeof *header);
    return is_intact ? MRDP_OK : MRDP_ERR_CORRUPT;
}

/* Efficiency is between 50% and 100%, and the two factors are each other's inverse. */
static bool is_direction_valid(const mrdp_direction *direction, int32_t least_ac_per_cell) {
    return within(direction->max_cell_w, 1, MRDP_MAX_CELL_W) &&
           within(direction->ac_per_cell, least_ac_per_cell, 2 * least_ac_per_cell) &&
           within(direction->cell_per_ac, UNITY / 2, 2 * UNITY) &&
           within(mrdp_scale(direction->ac_per_cell, direction->cell_per_ac, MRDP_EFFICIENCY_BITS),
                  UNITY - 4, UNITY + 4);
}

static bool is_site_valid(const mrdp_battery *battery, const mrdp_grid *grid) {
    return within(battery->capacity_mwh, 1000, MRDP_MAX_CAPACITY_MWH) &&
           within(battery->max_mwh, 1, battery->capacity_mwh) &&
           within(battery->min_mwh, 0, battery->max_mwh - 1) &&
           is_direction_valid(&battery->charge, UNITY) &&
           is_direction_valid(&battery->discharge, UNITY / 2) &&
           within(grid->max_import_w, 0, MRDP_NO_LIMIT_W) &&
           within(grid->max_export_w, 0, MRDP_NO_LIMIT_W);
}

static bool are_extras_valid(const mrdp_extras *extras, const mrdp_battery *battery) {
    return within(extras->reserve_mwh, 0, battery->max_mwh - 1) &&
           within(extras->max_ac_w, 0, MRDP_NO_LIMIT_W) && extras->demand_price >= 0 &&
           extras->demand_min <= 60;
}

/* The merge relies on wear slopes that never fall. */
static bool are_actions_valid(const mrdp_tables *tables, const mrdp_actions *actions) {
    if (actions->count > MRDP_MAX_ACTIONS || actions->first_wear_slope >= MRDP_MAX_WEAR_SLOPES ||
        actions->first_wear_slope + actions->count > MRDP_MAX_WEAR_SLOPES ||
        actions->per_w_shift > 31 || actions->reach_w > INT32_MAX ||
        (uint64_t)actions->reach_w * actions->per_w > INT32_MAX) {
        return false;
    }
    const int32_t *slopes = &tables->wear_slopes[actions->first_wear_slope];
    for (int32_t i = 0; i < actions->count; i++) {
        if (!within(slopes[i], i == 0 ? 0 : slopes[i - 1], MRDP_MAX_PRICE)) {
            return false;
        }
    }
    return true;
}

static bool is_sub_horizon_valid(const mrdp_tables *tables, uint32_t n) {
    const mrdp_sub_horizon *sub = &tables->horizon.subs[n];
    bool fits_the_one_before =
        n == 0 ? sub->stage_min == 1
               : (uint32_t)sub->top_level * sub->coarsening >= sub[-1].top_level &&
                     sub->coarsening <= INT16_MAX;
    return fits_the_one_before && sub->top_level >= 1 && within(sub->stages, 1, MRDP_DAY_MIN) &&
           within(sub->stage_min, 1, MRDP_MAX_STAGE_MIN) &&
           are_actions_valid(tables, &sub->charge) && are_actions_valid(tables, &sub->discharge);
}

static bool is_horizon_valid(const mrdp_tables *tables) {
    const mrdp_horizon *horizon = &tables->horizon;
    if (horizon->count < 1 || horizon->count > MRDP_MAX_SUB_HORIZONS) {
        return false;
    }
    for (uint32_t n = 0; n < horizon->count; n++) {
        if (!is_sub_horizon_valid(tables, n)) {
            return false;
        }
    }
    const mrdp_extent extent = mrdp_extent_of(horizon);
    if (extent.length_min > MRDP_DAY_MIN || mrdp_is_stochastic(tables)) {
        return extent.length_min <= MRDP_DAY_MIN;
    }
    const mrdp_sub_horizon *first = &horizon->subs[0];
    const int32_t actions = max32(first->charge.count, first->discharge.count);
    const uint64_t capacity_levels =
        ((uint64_t)horizon->levels_per_mwh * (uint32_t)tables->battery.capacity_mwh) >>
        MRDP_LEVELS_PER_MWH_BITS;
    return horizon->levels_per_mwh <= INT32_MAX && capacity_levels < 1 << (30 - MRDP_LEVEL_BITS) &&
           horizon->level_w > 0 &&
           (int64_t)horizon->level_w * actions <= (MRDP_MAX_CELL_W + 1) << MRDP_POWER_BITS &&
           extent.levels <= MRDP_MAX_WINDOW;
}

static bool is_wear_curve_valid(const mrdp_tables *tables) {
    bool ok = tables->curve_segments >= 1 && tables->curve_segments <= MRDP_MAX_CURVE_SEGMENTS;
    for (uint32_t i = 0; ok && i < tables->curve_segments; i++) {
        ok = within(tables->wear_curve[i].slope, -MRDP_MAX_PRICE, MRDP_MAX_PRICE);
    }
    return ok;
}

static bool is_day_valid(const mrdp_tariff *tariff, uint32_t first_period) {
    uint32_t start_min = 0;
    for (uint32_t i = first_period; i < MRDP_MAX_PERIODS; i++) {
        const uint32_t end_min = tariff->periods[i].end_min;
        if (end_min <= start_min || end_min >= MRDP_DAY_MIN) {
            return end_min == MRDP_DAY_MIN;
        }
        start_min = end_min;
    }
    return false;
}

static bool is_tariff_valid(const mrdp_tariff *tariff) {
    bool ok = within(tariff->barrier, 1, MRDP_MAX_PRICE);
    for (int month = 0; month < 12; month++) {
        for (int weekday = 0; weekday < 7; weekday++) {
            ok = ok && is_day_valid(tariff, tariff->first_period[month][weekday]);
        }
    }
    return ok;
}

static bool is_clock_valid(const mrdp_clock_span *spans) {
    uint32_t start_minute = 0;
    for (int i = 0; i < MRDP_MAX_CLOCK_CHANGES; i++) {
        const uint32_t end_minute = spans[i].end_minute;
        if (!within(spans[i].offset_min, -MRDP_DAY_MIN, MRDP_DAY_MIN)) {
            return false;
        }
        if (end_minute <= start_minute || end_minute > MRDP_LAST_MINUTE) {
            return end_minute == UINT32_MAX;
        }
        start_minute = end_minute;
    }
    return false;
}

static bool is_regression_valid(const mrdp_regression *r) {
    const int32_t weights[] = {r->one_minute, r->two_minutes, r->day, r->week};
    int32_t sum = 0;
    for (size_t i = 0; i < sizeof weights / sizeof *weights; i++) {
        sum += max32(weights[i], -weights[i]);
    }
    return sum <= MRDP_MAX_WEIGHT_SUM && r->profile_shift <= MRDP_MAX_PROFILE_SHIFT;
}

/* The smallest workspace that these tables can run in. A stochastic plan must accept the small one
 * that format 1 headers declared, but a demand charge (format 2 only) needs the full size. */
static uint32_t least_words(const mrdp_tables *tables) {
    if (mrdp_is_stochastic(tables)) {
        return mrdp_extras_of(tables)->demand_min ? MRDP_STOCHASTIC_WORDS
                                                  : MRDP_LEAST_STOCHASTIC_WORDS;
    }
    return tables->controller == MRDP_SELF_CONSUMPTION ? 0 : mrdp_plan_words(tables);
}

mrdp_error mrdp_check_tables(const void *data, size_t size_bytes, uint32_t workspace_words) {
    const mrdp_tables *tables = data;
    const mrdp_error error = check_header(data, size_bytes, MRDP_TABLES_MAGIC);
    if (error != MRDP_OK) {
        return error;
    }
    const bool has_extras = tables->header.format != MRDP_FORMAT;
    if (tables->header.length_bytes !=
        (has_extras ? sizeof *tables : offsetof(mrdp_tables, extras))) {
        return MRDP_ERR_CORRUPT;
    }
    if (tables->controller > MRDP_STOCHASTIC || tables->kernel > MRDP_KERNEL_EXHAUSTIVE ||
        !is_site_valid(&tables->battery, &tables->grid) ||
        !are_extras_valid(mrdp_extras_of(tables), &tables->battery) || !is_horizon_valid(tables) ||
        !is_wear_curve_valid(tables) || !is_tariff_valid(&tables->tariff) ||
        !is_clock_valid(tables->clock) || !is_regression_valid(&tables->load) ||
        !is_regression_valid(&tables->pv)) {
        return MRDP_ERR_RANGE;
    }
    return least_words(tables) > workspace_words ? MRDP_ERR_WORKSPACE : MRDP_OK;
}

mrdp_error mrdp_check_prices(const void *data, size_t size_bytes, const mrdp_tables *tables) {
    const mrdp_prices *prices = data;
    const mrdp_error error = check_header(data, size_bytes, MRDP_PRICES_MAGIC);
    if (error != MRDP_OK) {
        return error;
    }
    const bool has_terms = prices->header.format != MRDP_FORMAT;
    const size_t fixed_bytes =
        offsetof(mrdp_prices, slots) + (has_terms ? sizeof(mrdp_price_terms) : 0);
    if (prices->header.length_bytes < fixed_bytes ||
        (has_terms && prices->header.length_bytes % sizeof(uint32_t) != 0) ||
        prices->header.length_bytes < fixed_bytes + prices->count * sizeof(mrdp_price)) {
        return MRDP_ERR_CORRUPT;
    }
    if (!tables || prices->tables_crc != tables->header.crc) {
        return MRDP_ERR_NO_TABLES;
    }
    bool ok = prices->count <= MRDP_MAX_PRICE_SLOTS && within(prices->slot_min, 1, 60) &&
              prices->start_minute <= MRDP_LAST_MINUTE;
    if (has_terms) {
        const mrdp_price_terms *terms = mrdp_price_terms_of(prices);
        ok = ok && within(terms->barrier, 1, MRDP_MAX_PRICE) && terms->unit_shift < 32 &&
             terms->published_until_minute <= MRDP_LAST_MINUTE;
    }
    return ok ? MRDP_OK : MRDP_ERR_RANGE;
}

mrdp_error mrdp_check_weather(const void *data, size_t size_bytes) {
    const mrdp_weather *weather = data;
    const mrdp_error error = check_header(data, size_bytes, MRDP_WEATHER_MAGIC);
    if (error != MRDP_OK) {
        return error;
    }
    if (weather->header.format != MRDP_FORMAT) {
        return MRDP_ERR_FORMAT;
    }
    return weather->header.length_bytes == sizeof *weather ? MRDP_OK : MRDP_ERR_CORRUPT;
}
