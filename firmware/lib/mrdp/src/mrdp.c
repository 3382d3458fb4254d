/* The public interface. A step validates its input, stores it, forecasts, plans and limits. */
#include "mrdp.h"

#include "check.h"
#include "demand_charge.h"
#include "forecast.h"
#include "gauge.h"
#include "inputs.h"
#include "journal.h"
#include "plan.h"
#include "stochastic.h"
#include "storage.h"

/* Programs compiled against the first mrdp.h allocate only this much for a controller. */
_Static_assert(sizeof(mrdp) <= 3 * sizeof(void *) + sizeof(mrdp_record) + 8, "it cannot grow");

static mrdp_history history_of(const mrdp *controller) {
    return mrdp_history_of(&controller->config->storage, &controller->state);
}

static mrdp_error storage_result(bool ok) {
    return ok ? MRDP_OK : MRDP_ERR_STORAGE;
}

mrdp_error mrdp_init(mrdp *controller, const mrdp_config *config) {
    *controller = (mrdp){0};
    if (!config || !config->workspace || !mrdp_storage_is_usable(&config->storage)) {
        return MRDP_ERR_ARGUMENT;
    }
    controller->config = config;
    return storage_result(mrdp_journal_open(controller));
}

mrdp_error mrdp_set_tables(mrdp *controller, const void *tables, size_t size_bytes) {
    if (!controller->config) {
        return MRDP_ERR_ARGUMENT;
    }
    mrdp_error error = mrdp_check_tables(tables, size_bytes, controller->config->workspace_words);
    if (error == MRDP_OK) {
        controller->tables = tables;
        controller->prices = NULL;
    }
    return error;
}

mrdp_error mrdp_set_prices(mrdp *controller, const void *prices, size_t size_bytes) {
    mrdp_error error = prices ? mrdp_check_prices(prices, size_bytes, controller->tables) : MRDP_OK;
    if (error == MRDP_OK) {
        controller->prices = prices;
    }
    return error;
}

mrdp_error mrdp_set_weather(mrdp *controller, const void *weather, size_t size_bytes) {
    mrdp_error error = weather ? mrdp_check_weather(weather, size_bytes) : MRDP_OK;
    if (error == MRDP_OK) {
        controller->weather = weather;
    }
    return error;
}

static int32_t last_net_w(const mrdp_record *state) {
    return state->sample.load_w - state->sample.pv_w;
}

/* The widest band, or a set-point at the last net load if the inverter cannot follow the load. */
static mrdp_band self_consumption(const mrdp *controller) {
    const int32_t net_w = last_net_w(&controller->state);
    return controller->tables->grid.follows_load ? (mrdp_band){INT32_MIN, INT32_MAX}
                                                 : (mrdp_band){net_w, net_w};
}

static mrdp_band deterministic_band(const mrdp *controller, int32_t energy_mwh, mrdp_band allowed,
                                    uint16_t *flags) {
    const mrdp_record *state = &controller->state;
    mrdp_enter_phase(controller->config, MRDP_PHASE_FORECAST);
    mrdp_net_loads_forecast(controller);
    const mrdp_plan plan = mrdp_plan_solve(controller, state->history_end_minute, energy_mwh);
    *flags |= plan.has_searched ? MRDP_FLAG_NON_CONVEX : 0;
    return mrdp_choose_action(controller->tables, &plan, allowed);
}

static bool has_valid_time(const mrdp_record *state) {
    return state->history_end_minute != 0 && state->history_end_minute == state->answered_minute;
}

static mrdp_band planned_band(const mrdp *controller, int32_t energy_mwh, mrdp_band allowed,
                              uint16_t *flags) {
    const mrdp_record *state = &controller->state;
    if (controller->tables->controller == MRDP_SELF_CONSUMPTION || !has_valid_time(state)) {
        return self_consumption(controller);
    }
    if (state->held_min < MRDP_DAY_MIN) {
        *flags |= MRDP_FLAG_LEARNING;
        return self_consumption(controller);
    }
    const mrdp_band band = mrdp_is_stochastic(controller->tables)
                               ? mrdp_plan_band(controller, energy_mwh, allowed, flags)
                               : deterministic_band(controller, energy_mwh, allowed, flags);
    mrdp_enter_phase(controller->config, MRDP_PHASE_STORE);
    return band;
}

/* Depends on the stored state alone, so a minute that is asked again gets the same answer. */
static mrdp_band decide(const mrdp *controller, uint16_t *flags) {
    const mrdp_tables *tables = controller->tables;
    const mrdp_record *state = &controller->state;
    const int32_t energy_mwh = mrdp_estimated_mwh(&tables->battery, state);
    if (energy_mwh < 0) {
        *flags |= MRDP_FLAG_IDLE;
        return (mrdp_band){0, 0};
    }
    const mrdp_band allowed = mrdp_allowed_band(tables, energy_mwh);
    if (allowed.low_w > 0 || allowed.high_w < 0) {
        *flags |= MRDP_FLAG_OUT_OF_RANGE;
    }
    if (last_net_w(state) - tables->grid.max_import_w > max32(0, allowed.high_w)) {
        *flags |= MRDP_FLAG_LIMIT_UNMET;
    }
    const mrdp_band band =
        mrdp_limit(tables, energy_mwh, planned_band(controller, energy_mwh, allowed, flags));
    /* A suspect reading may still be right, so command nothing that would be unsafe if it were. */
    const int32_t reading_mwh = mrdp_gauge_mwh(&tables->battery, state->reading_mwh);
    const bool is_suspect = (*flags & MRDP_FLAG_BAD_ENERGY) && reading_mwh >= 0;
    return is_suspect ? mrdp_limit_to_reading(tables, reading_mwh, band) : band;
}

/* Turns the stored band into a command. A minute can be repeated with a different reading if the
 * caller's clock has stopped while the battery runs on. The band then shrinks toward zero, as far
 * as that reading requires. */
static void fill_command(const mrdp *controller, int32_t energy_mwh, mrdp_command *command) {
    const mrdp_battery *battery = &controller->tables->battery;
    const mrdp_record *state = &controller->state;
    const int32_t reading_mwh = mrdp_gauge_mwh(battery, energy_mwh);
    mrdp_band band = {state->low_w, state->high_w};
    if (reading_mwh != state->reading_mwh) {
        band = mrdp_limit_to_reading(controller->tables, reading_mwh, band);
    }
    command->low_w = band.low_w;
    command->high_w = band.high_w;
    const int32_t estimated_mwh = mrdp_estimated_mwh(battery, state);
    command->valid_min =
        mrdp_valid_min(controller->tables, reading_mwh >= 0 ? reading_mwh : estimated_mwh, band);
    if ((state->flags & MRDP_FLAG_BAD_ENERGY) && estimated_mwh >= 0) {
        const uint16_t valid_min = mrdp_valid_min(controller->tables, estimated_mwh, band);
        command->valid_min = (uint16_t)min32(command->valid_min, valid_min);
    }
}

mrdp_error mrdp_step(mrdp *controller, const mrdp_input *input, mrdp_command *command) {
    return mrdp_step_with_feedback(controller, input, true, command);
}

mrdp_error mrdp_step_with_feedback(mrdp *controller, const mrdp_input *input, bool was_obeyed,
                                   mrdp_command *command) {
    *command = (mrdp_command){.flags = MRDP_FLAG_IDLE, .valid_min = MRDP_COMMAND_VALID_MIN};
    if (!controller->tables) {
        return MRDP_ERR_NO_TABLES;
    }
    mrdp_record *state = &controller->state;
    const bool is_repeat = input->minute != 0 && input->minute == state->answered_minute;
    bool ok = true;
    if (!is_repeat) {
        const mrdp_record last = *state;
        mrdp_apply_input(controller, input, was_obeyed);
        mrdp_review_peak(controller, &last);
        ok = mrdp_journal_commit(controller);
    }

    command->flags = (state->flags & MRDP_INPUT_FLAGS) | (is_repeat ? MRDP_FLAG_REPEATED : 0);
    command->flags |=
        mrdp_rules_of_minute(controller, has_valid_time(state) ? input->minute : 0).curtail_flags;
    const mrdp_band band = decide(controller, &command->flags);
    const bool has_changed = band.low_w != state->low_w || band.high_w != state->high_w;
    state->low_w = band.low_w;
    state->high_w = band.high_w;
    fill_command(controller, input->energy_mwh, command);

    /* A repeated minute is stored only if its command changed: after a power cut, or with new
     * tables. */
    if (is_repeat && has_changed) {
        state->added_min = 0;
        ok = mrdp_journal_commit(controller);
    }
    if (!is_repeat || has_changed) {
        ok = ok && mrdp_journal_seal(controller);
    }
    command->flags |= ok ? 0 : MRDP_FLAG_STORAGE_FAILED;
    return storage_result(ok);
}

/* The number of samples seeded so far, or -1 if no seeding is under way. During seeding `held_min`
 * is 0 and `added_min` is that number plus one. No valid record has that combination, so a step or
 * a restart ends the seeding. */
static int32_t seeded_min(const mrdp_record *state) {
    return state->held_min == 0 ? state->added_min - 1 : -1;
}

mrdp_error mrdp_seed(mrdp *controller, uint32_t first, const mrdp_sample *samples, uint32_t count) {
    mrdp_record *state = &controller->state;
    if (!controller->config || (first != 0 && first > (uint32_t)max32(0, seeded_min(state)))) {
        return MRDP_ERR_ARGUMENT;
    }
    if (count > MRDP_WEEK_MIN - first) {
        return MRDP_ERR_RANGE;
    }
    bool ok = first != 0 || mrdp_journal_reset(controller);
    uint32_t done = first == 0 ? 0 : (uint32_t)seeded_min(state);
    for (; ok && done < first + count; done++) {
        ok = mrdp_history_preload(&controller->config->storage, done, samples[done - first]);
    }
    state->added_min = (uint16_t)(ok ? done + 1 : 0);
    return storage_result(ok);
}

mrdp_error mrdp_seed_finish(mrdp *controller, uint32_t end_minute) {
    mrdp_record *state = &controller->state;
    if (end_minute < MRDP_FIRST_MINUTE || end_minute > MRDP_LAST_MINUTE) {
        return MRDP_ERR_RANGE;
    }
    if (seeded_min(state) < 0) {
        bool is_repeat = state->history_end_minute == end_minute && state->answered_minute == 0;
        return is_repeat ? MRDP_OK : MRDP_ERR_ARGUMENT;
    }
    state->head = state->held_min = (uint16_t)seeded_min(state);
    state->added_min = 0;
    state->history_end_minute = end_minute;
    const mrdp_history history = history_of(controller);
    state->history_sum = mrdp_history_sum(&history);
    if (history.held_min > 0) {
        state->sample = mrdp_history_at(&history, 1);
    }
    return storage_result(mrdp_journal_commit(controller) && mrdp_journal_seal(controller));
}

mrdp_error mrdp_forecast(const mrdp *controller, uint32_t first_min, mrdp_sample *samples,
                         uint32_t count) {
    if (!controller->tables) {
        return MRDP_ERR_NO_TABLES;
    }
    if (controller->state.held_min < MRDP_DAY_MIN) {
        return MRDP_ERR_NO_HISTORY;
    }
    if (first_min > MRDP_DAY_MIN || count > MRDP_DAY_MIN - first_min) {
        return MRDP_ERR_RANGE;
    }
    const mrdp_history history = history_of(controller);
    mrdp_forecaster forecaster;
    mrdp_forecast_start(&forecaster, controller->tables, &history,
                        controller->state.history_end_minute);
    mrdp_forecast_next(&forecaster, first_min);
    for (uint32_t i = 0; i < count; i++) {
        const mrdp_watt_minutes next = mrdp_forecast_next(&forecaster, 1);
        samples[i] = (mrdp_sample){(uint16_t)min32(next.load, MRDP_MAX_READING_W),
                                   (uint16_t)min32(next.pv, MRDP_MAX_READING_W)};
    }
    return MRDP_OK;
}

mrdp_status mrdp_get_status(const mrdp *controller) {
    const mrdp_record *state = &controller->state;
    return (mrdp_status){state->held_min, state->history_end_minute, state->faults};
}

mrdp_peak mrdp_get_peak(const mrdp *controller) {
    return (mrdp_peak){controller->state.allowed_w, controller->state.window_w};
}

void mrdp_raise_peak(mrdp *controller, const mrdp_peak *peak) {
    mrdp_record *state = &controller->state;
    state->allowed_w = (uint16_t)max32(state->allowed_w, peak->allowed_w);
    state->window_w = (uint16_t)max32(state->window_w, peak->window_w);
}
