/* Validates a step's clock and measurements, and applies them to the state. */
#include "inputs.h"

#include "demand_charge.h"
#include "gauge.h"
#include "grid.h"
#include "history.h"
#include "tariff.h"

#define SMALL_JUMP_MIN 60 /* A forward jump under this is accepted at once. */
#define YEAR_MIN 525960u  /* 365.25 days, which keeps within a day of the calendar until 2100. */
#define YEAR_2001_MINUTE 16305120u
#define EARLY_MIN (2u * MRDP_DAY_MIN) /* Window before New Year, for drift and zones. */
#define LATE_MIN (15u * MRDP_DAY_MIN) /* Window after New Year. */

/* A clock that loses power restarts from a New Year's Day, usually that of 2000. An old date is not
 * wrong in itself, as simulations use them. Only a jump back of over a year counts as a reset. */
static bool is_clock_reset(uint32_t history_end_minute, uint32_t minute) {
    if (minute + YEAR_MIN >= history_end_minute) {
        return false;
    }
    return minute < YEAR_2001_MINUTE || (minute + EARLY_MIN) % YEAR_MIN < EARLY_MIN + LATE_MIN;
}

static bool is_clock_valid(const mrdp_record *state, uint32_t minute) {
    if (minute < MRDP_FIRST_MINUTE || minute > MRDP_LAST_MINUTE ||
        is_clock_reset(state->history_end_minute, minute)) {
        return false;
    }
    return state->history_end_minute == 0 || minute == state->answered_minute + 1 ||
           minute - state->history_end_minute - 1 < SMALL_JUMP_MIN;
}

/* How many filler samples realign the history with the time of day after the clock has jumped.
 * Whole days are not filled, as older real days are more useful than copies. A small step back adds
 * none: the history is just relabelled. */
static uint32_t fillers_min(int32_t skipped_min) {
    if (skipped_min >= 0) {
        return (uint32_t)skipped_min % MRDP_DAY_MIN;
    }
    uint32_t back_min = (uint32_t)-skipped_min % MRDP_DAY_MIN;
    return back_min <= SMALL_JUMP_MIN ? 0 : MRDP_DAY_MIN - back_min;
}

static bool is_missing(mrdp_sample sample) {
    return sample.load_w == MRDP_NO_READING_W || sample.pv_w == MRDP_NO_READING_W;
}

/* With no valid time, a sample is not added to the history. It is still kept for the set-point and
 * the energy estimate, with a missing one taken as zero. */
static uint32_t keep_untimed_sample(mrdp_record *state, mrdp_sample sample) {
    state->sample = is_missing(sample) ? (mrdp_sample){0, 0} : sample;
    return MRDP_FLAG_CLOCK_JUMP | (is_missing(sample) ? MRDP_FLAG_BAD_SAMPLE : 0);
}

static uint32_t store_sample(const mrdp_storage *storage, mrdp_record *state,
                             const mrdp_input *input) {
    bool is_first = state->history_end_minute == 0;
    int32_t skipped_min =
        is_first ? 0 : (int32_t)input->minute - (int32_t)state->history_end_minute - 1;
    mrdp_history_extend(storage, state, fillers_min(skipped_min), input->last);
    state->history_end_minute = input->minute;

    uint32_t flags = is_missing(input->last) && !is_first ? MRDP_FLAG_BAD_SAMPLE : 0;
    if (skipped_min != 0) {
        flags |= skipped_min > 0 ? MRDP_FLAG_MISSED_MINUTES : MRDP_FLAG_CLOCK_JUMP;
    }
    return flags;
}

mrdp_rules mrdp_rules_of_minute(const mrdp *controller, uint32_t minute) {
    mrdp_price price = {0, 0};
    if (mrdp_extras_of(controller->tables)->can_curtail && minute >= MRDP_FIRST_MINUTE) {
        mrdp_price_reader prices = mrdp_price_reader_of(controller);
        price = mrdp_mean_price(&prices, (int32_t)minute, 1);
    }
    return mrdp_rules_at(controller->tables, price);
}

/* The flows that the previous command should have produced, given the sample just received. */
typedef struct {
    int32_t battery_w;
    int32_t import_w;
} flows;

static flows last_flows(const mrdp *controller, uint32_t minute) {
    const mrdp_tables *tables = controller->tables;
    const mrdp_record *state = &controller->state;
    const mrdp_rules rules = mrdp_rules_of_minute(controller, minute);
    const mrdp_sample sample = mrdp_after_curtailment(&rules, state->sample);
    const int32_t net_w = sample.load_w - sample.pv_w;
    const mrdp_band inverter = mrdp_inverter_band(&rules, net_w, sample.pv_w);
    int32_t power_w =
        clamp32(clamp32(net_w, state->low_w, state->high_w), inverter.low_w, inverter.high_w);
    const int32_t energy_mwh = mrdp_estimated_mwh(&tables->battery, state);
    power_w = mrdp_limit_to_reading(tables, energy_mwh, (mrdp_band){power_w, power_w}).low_w;
    return (flows){power_w, sample.load_w - min32(sample.pv_w + power_w, rules.max_ac_w)};
}

static void count(uint16_t *counter, uint32_t is_raised) {
    if (is_raised && *counter < UINT16_MAX) {
        (*counter)++;
    }
}

void mrdp_apply_input(mrdp *controller, const mrdp_input *input, bool was_obeyed) {
    mrdp_record *state = &controller->state;
    const bool is_time_valid = is_clock_valid(state, input->minute);
    /* After a jump the time that really passed is unknown: take it to be long. */
    const uint32_t elapsed_min =
        maxu32(1, minu32(input->minute - state->answered_minute, MRDP_DAY_MIN));

    const uint32_t last_end_minute = state->history_end_minute;
    state->added_min = 0;
    uint32_t flags = is_time_valid ? store_sample(&controller->config->storage, state, input)
                                   : keep_untimed_sample(state, input->last);
    const flows expected = last_flows(controller, last_end_minute);
    flags |= mrdp_apply_reading(controller->tables, state, input->energy_mwh, elapsed_min,
                                was_obeyed ? expected.battery_w : 0);
    if (is_time_valid) {
        /* The import can be inferred only for a minute that had a command. */
        const bool was_commanded = state->answered_minute + 1 == input->minute;
        mrdp_meter_import(controller, last_end_minute, was_commanded ? expected.import_w : 0);
    }
    state->answered_minute = input->minute;
    state->flags = (uint8_t)flags;

    count(&state->faults.missed_minutes, flags & MRDP_FLAG_MISSED_MINUTES);
    count(&state->faults.clock_jump, !is_time_valid);
    count(&state->faults.bad_sample, flags & MRDP_FLAG_BAD_SAMPLE);
    count(&state->faults.bad_energy, flags & MRDP_FLAG_BAD_ENERGY);
}
