/* Validates the stored-energy reading (the gauge), and estimates the energy when it is bad.
 *
 * While the reading does not change, the record's energy is dead-reckoned from the commands. If the
 * two drift too far apart, the gauge is taken to be frozen. */
#include "gauge.h"

#include "inputs.h"

#define TOLERANCE_PERCENT 2   /* A gauge's allowed error, also above full. */
#define FROZEN_PERCENT 5      /* Commanded change that a gauge must show. */
#define NEW_LEVEL_AFTER_MIN 3 /* After a jump, a level this steady is accepted. */
#define ESTIMATE_FOR_MIN 15   /* How long an estimate may replace a reading. */

/* Private bits of a record's flags, never reported in a command. A reading that has never moved is
 * taken for a bench test's constant, and is not checked for freezing. */
#define HAS_MOVED 0x01u /* The reading has changed at least once. */
#define IS_FROZEN 0x02u
_Static_assert(((HAS_MOVED | IS_FROZEN) & MRDP_INPUT_FLAGS) == 0, "they share a byte");

static int32_t distance(int32_t a, int32_t b) {
    return a > b ? a - b : b - a;
}

static int32_t within(int32_t value, int32_t centre, int32_t tolerance) {
    return clamp32(value, centre - tolerance, centre + tolerance);
}

static int32_t percent_mwh(const mrdp_battery *battery) {
    return mrdp_mean(battery->capacity_mwh, 100);
}

static bool is_known(const mrdp_battery *battery, int32_t energy_mwh) {
    return energy_mwh >= 0 && energy_mwh <= battery->capacity_mwh;
}

int32_t mrdp_gauge_mwh(const mrdp_battery *battery, int32_t energy_mwh) {
    const int32_t full_mwh = battery->capacity_mwh;
    const int32_t most_mwh = full_mwh + TOLERANCE_PERCENT * percent_mwh(battery);
    return energy_mwh >= 0 && energy_mwh <= most_mwh ? min32(energy_mwh, full_mwh) : -1;
}

int32_t mrdp_estimated_mwh(const mrdp_battery *battery, const mrdp_record *state) {
    const int32_t reckoned_mwh = state->energy_mwh;
    const int32_t reading_mwh = state->reading_mwh;
    if (!is_known(battery, reckoned_mwh)) {
        return -1;
    }
    if (state->flags & IS_FROZEN) {
        /* An estimate alone is not enough reason to force the battery back into its range. */
        return clamp32(reckoned_mwh, battery->min_mwh, battery->max_mwh);
    }
    if ((state->flags & MRDP_FLAG_BAD_ENERGY) || !is_known(battery, reading_mwh)) {
        return reckoned_mwh;
    }
    /* Allow one percent either way, which suits both gauges that round and those that truncate. */
    const int32_t tolerance_mwh = state->flags & MRDP_FLAG_COARSE_ENERGY ? percent_mwh(battery) : 0;
    return within(reckoned_mwh, reading_mwh, tolerance_mwh);
}

static bool is_whole_percent(const mrdp_battery *battery, int32_t reading_mwh) {
    int32_t percent = mrdp_mean(reading_mwh, percent_mwh(battery));
    int64_t error = (int64_t)reading_mwh * 100 - (int64_t)percent * battery->capacity_mwh;
    return error >= -100 && error <= 100;
}

/* Whether the gauge reports whole percents. One such reading could be chance, so it takes a change
 * from one whole percent to another. */
static bool is_coarse(const mrdp_battery *battery, const mrdp_record *state, int32_t reading_mwh) {
    return state->reading_mwh >= 0 && is_whole_percent(battery, reading_mwh) &&
           is_whole_percent(battery, state->reading_mwh) &&
           (reading_mwh != state->reading_mwh || (state->flags & MRDP_FLAG_COARSE_ENERGY));
}

/* For an unchanged reading: advances the estimate by `battery_w`, and flags the gauge as frozen
 * once the two differ by more than FROZEN_PERCENT. */
static uint32_t dead_reckon(const mrdp_tables *tables, mrdp_record *state, int32_t battery_w) {
    const mrdp_battery *battery = &tables->battery;
    const int32_t tolerance_mwh = TOLERANCE_PERCENT * percent_mwh(battery);
    int32_t reckoned_mwh = mrdp_energy_after_mwh(battery, state->energy_mwh, battery_w);
    const int32_t apart_mwh = distance(reckoned_mwh, state->reading_mwh);
    if (!(state->flags & IS_FROZEN) && apart_mwh <= FROZEN_PERCENT * percent_mwh(battery)) {
        state->energy_mwh = clamp32(reckoned_mwh, 0, battery->capacity_mwh);
        return state->flags & MRDP_FLAG_COARSE_ENERGY;
    }
    /* If the reading says full and the estimate says empty, or the reverse, only rest is allowed,
     * and a working gauge could never move again. To break that deadlock, the estimate moves a
     * little toward the reading once a day. */
    if (apart_mwh > battery->max_mwh - mrdp_floor_mwh(tables) - tolerance_mwh &&
        (state->answered_minute + 1) % MRDP_DAY_MIN == 0) {
        reckoned_mwh = within(state->reading_mwh, reckoned_mwh, tolerance_mwh);
    }
    state->energy_mwh = clamp32(reckoned_mwh, 0, battery->capacity_mwh);
    return MRDP_FLAG_BAD_ENERGY | IS_FROZEN;
}

/* For any other reading: accepts it if the battery could have reached it since the last one. */
static uint32_t check_new_reading(const mrdp_battery *battery, mrdp_record *state,
                                  int32_t reading_mwh, uint32_t elapsed_min, int32_t battery_w) {
    const int32_t last_mwh = mrdp_estimated_mwh(battery, state);
    state->energy_mwh = reading_mwh;
    if (last_mwh < 0) {
        return reading_mwh < 0 ? MRDP_FLAG_BAD_ENERGY : 0;
    }
    const int32_t fastest_w = max32(battery->charge.max_cell_w, battery->discharge.max_cell_w);
    const int32_t reach_mwh = mrdp_mean(fastest_w * 1000, 60) * (int32_t)elapsed_min +
                              TOLERANCE_PERCENT * percent_mwh(battery);
    const bool is_near = distance(reading_mwh, last_mwh) <= reach_mwh;
    const bool has_settled = state->doubted_min >= NEW_LEVEL_AFTER_MIN && state->reading_mwh >= 0 &&
                             distance(reading_mwh, state->reading_mwh) <= reach_mwh;
    const int32_t estimate_mwh =
        clamp32(mrdp_energy_after_mwh(battery, last_mwh, battery_w), 0, battery->capacity_mwh);
    if (reading_mwh < 0 || !(is_near || has_settled)) {
        const bool is_recent = state->doubted_min + elapsed_min <= ESTIMATE_FOR_MIN;
        state->energy_mwh = is_recent ? estimate_mwh : -1;
        return MRDP_FLAG_BAD_ENERGY;
    }
    if (is_near && is_coarse(battery, state, reading_mwh)) {
        state->energy_mwh = within(estimate_mwh, reading_mwh, percent_mwh(battery));
        return MRDP_FLAG_COARSE_ENERGY;
    }
    return 0;
}

uint32_t mrdp_apply_reading(const mrdp_tables *tables, mrdp_record *state, int32_t reading_mwh,
                            uint32_t elapsed_min, int32_t battery_w) {
    const mrdp_battery *battery = &tables->battery;
    reading_mwh = mrdp_gauge_mwh(battery, reading_mwh);
    state->reading_mwh = clamp32(state->reading_mwh, -1, battery->capacity_mwh);

    const bool has_previous =
        reading_mwh >= 0 && state->reading_mwh >= 0 && is_known(battery, state->energy_mwh);
    const bool has_moved =
        (state->flags & HAS_MOVED) || (has_previous && reading_mwh != state->reading_mwh);
    const bool has_jumped = (state->flags & MRDP_FLAG_BAD_ENERGY) && !(state->flags & IS_FROZEN);
    const bool is_unchanged =
        has_previous && reading_mwh == state->reading_mwh && has_moved && !has_jumped;
    const uint32_t flags =
        is_unchanged ? dead_reckon(tables, state, battery_w)
                     : check_new_reading(battery, state, reading_mwh, elapsed_min, battery_w);

    const bool is_suspect = flags & MRDP_FLAG_BAD_ENERGY;
    state->doubted_min =
        (uint8_t)(is_suspect ? minu32(state->doubted_min + elapsed_min, UINT8_MAX) : 0);
    state->reading_mwh = reading_mwh;
    return flags | (has_moved ? HAS_MOVED : 0);
}
