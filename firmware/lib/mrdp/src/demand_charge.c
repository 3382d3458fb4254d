/* Tracks the mean import of each demand-charge window, and chooses the month's import limit. */
#include "demand_charge.h"

#include "history.h"
#include "stage_cost.h"

#define HOUR_MIN 60
#define DAY_HOURS 24
#define STEP_W 128
#define REVIEW_MIN 8

static uint32_t wall_of(const mrdp_tables *tables, uint32_t minute) {
    return minute + (uint32_t)mrdp_clock_at(tables, minute)->offset_min;
}

static uint16_t saturated(int32_t power_w) {
    return (uint16_t)clamp32(power_w, 0, UINT16_MAX);
}

void mrdp_meter_import(mrdp *controller, uint32_t last_end_minute, int32_t import_w) {
    const mrdp_tables *tables = controller->tables;
    const int32_t window_min = mrdp_extras_of(tables)->demand_min;
    mrdp_record *state = &controller->state;
    if (window_min == 0 || last_end_minute == 0) {
        state->allowed_w = state->window_w = 0;
        return;
    }
    const uint32_t wall = wall_of(tables, state->history_end_minute);
    const uint32_t last_wall = wall_of(tables, last_end_minute);
    state->window_w = saturated(state->window_w + mrdp_mean(max32(0, import_w), window_min));
    /* The battery cannot make up for a load that starts in a window's last minute. So the limit is
     * kept a margin below the peak; otherwise every such load would raise both a little more. */
    const int32_t margin_w =
        mrdp_mean(MRDP_PEAK_MARGIN_W_MIN, max32(window_min, MRDP_PEAK_MARGIN_MIN));
    state->allowed_w = saturated(max32(state->allowed_w, state->window_w - margin_w));
    if (wall / (uint32_t)window_min != last_wall / (uint32_t)window_min) {
        state->window_w = 0;
    }
    if (mrdp_month_of(wall / MRDP_DAY_MIN) != mrdp_month_of(last_wall / MRDP_DAY_MIN)) {
        state->allowed_w = 0;
    }
}

int32_t mrdp_peak_limit_w(const mrdp *controller) {
    return mrdp_extras_of(controller->tables)->demand_min ? controller->state.allowed_w
                                                          : MRDP_NO_LIMIT_W;
}

int32_t mrdp_peak_limit_now_w(const mrdp *controller) {
    const mrdp_record *state = &controller->state;
    const int32_t window_min = mrdp_extras_of(controller->tables)->demand_min;
    if (window_min == 0) {
        return MRDP_NO_LIMIT_W;
    }
    const uint32_t wall = wall_of(controller->tables, state->history_end_minute);
    const int32_t left_min = window_min - (int32_t)(wall % (uint32_t)window_min);
    const int32_t left_w_min = max32(0, state->allowed_w - state->window_w) * window_min;
    return min32(mrdp_mean(left_w_min, left_min), MRDP_NO_LIMIT_W - 1);
}

/* The history's mean day, hour by hour, with the prices of the coming day. */
typedef struct {
    const mrdp_config *config;
    mrdp_cost_model model;
    mrdp_sample samples[DAY_HOURS];
    mrdp_price prices[DAY_HOURS];
} mean_day;

static void load_mean_day(mean_day *day, const mrdp_history *history, uint32_t minute) {
    const int32_t days = mrdp_history_days(history);
    const int32_t past_min = (int32_t)(wall_of(day->model.tables, minute) % HOUR_MIN);
    /* The history ends one minute before the current step, which may be in the previous hour. */
    const int32_t first_min = past_min == HOUR_MIN - 1 ? 1 : -past_min;
    for (int32_t hour = DAY_HOURS - 1; hour >= 0; hour--) {
        const int32_t lead_min = first_min + hour * HOUR_MIN;
        const mrdp_span span = mrdp_span_of(lead_min + MRDP_SAMPLE_MIN / 2, HOUR_MIN);
        int32_t load_w = 0;
        int32_t pv_w = 0;
        for (int32_t i = 0; i < days; i++) {
            load_w += mrdp_history_mean(history, i, span, offsetof(mrdp_sample, load_w));
            pv_w += mrdp_history_mean(history, i, span, offsetof(mrdp_sample, pv_w));
        }
        day->samples[hour] =
            (mrdp_sample){(uint16_t)mrdp_mean(load_w, days), (uint16_t)mrdp_mean(pv_w, days)};
        day->prices[hour] =
            mrdp_mean_price(&day->model.prices, (int32_t)minute + lead_min, HOUR_MIN);
    }
}

/* The daily saving, in price units times energy units, from raising the import limit from `limit_w`
 * by STEP_W. Two mean days are solved in a row and only the first is counted, so that it ends with
 * the energy that the next day needs. */
static int64_t saving_of_a_step(mean_day *day, int32_t limit_w) {
    mrdp_cost_model *model = &day->model;
    const mrdp_tables *tables = model->tables;
    const int32_t range =
        max32(1, mrdp_energy_of(tables->battery.max_mwh - mrdp_floor_mwh(tables)));
    const int32_t capacity = MRDP_STOCHASTIC_WORDS / 2 / 3;
    void *workspace = day->config->workspace;
    mrdp_piece *buffer = workspace;
    mrdp_marginal_value values[2] = {{buffer, 1}, {buffer + capacity, 1}};
    mrdp_scratch scratch = {buffer + 2 * capacity, capacity, range};
    *values[0].pieces = *values[1].pieces = (mrdp_piece){0, range};

    int64_t costs[2] = {0, 0};
    for (int32_t stage = 2 * DAY_HOURS - 1; stage >= 0; stage--) {
        const int32_t hour = stage < DAY_HOURS ? stage : stage - DAY_HOURS;
        for (int32_t i = 0; i < 2; i++) {
            mrdp_stage_cost stage_cost;
            mrdp_cost_model_set_stage(model, day->prices[hour], HOUR_MIN, limit_w + i * STEP_W);
            mrdp_build_stage_cost(&stage_cost, model, day->samples[hour]);
            if (stage < DAY_HOURS) {
                const mrdp_sample sample =
                    mrdp_after_curtailment(&model->rules, day->samples[hour]);
                const int32_t over_w =
                    max32(0, sample.load_w - sample.pv_w - model->rules.grid.max_import_w);
                costs[i] += (int64_t)(model->prices.barrier - day->prices[hour].buy) *
                            (over_w * HOUR_MIN << MRDP_ENERGY_BITS);
                costs[i] -= mrdp_gain_from_empty(&values[i], &stage_cost);
            }
            mrdp_bellman_step(&values[i], &stage_cost, &scratch);
        }
    }
    return costs[0] - costs[1];
}

static int32_t days_left_in_month(uint32_t day) {
    int32_t days = 1;
    while (mrdp_month_of(day + (uint32_t)days) == mrdp_month_of(day)) {
        days++;
    }
    return days;
}

void mrdp_review_peak(mrdp *controller, const mrdp_record *last) {
    const mrdp_tables *tables = controller->tables;
    mrdp_record *state = &controller->state;
    if (mrdp_extras_of(tables)->demand_min == 0 || !mrdp_is_stochastic(tables) ||
        last->held_min < MRDP_DAY_MIN ||
        last->history_end_minute + 1 != state->history_end_minute) {
        return;
    }
    /* Each further step of the limit saves less than the one before, so a binary search finds the
     * best limit. To keep mrdp_step() short, it does one trial in each of an hour's first
     * minutes. */
    const uint32_t wall = wall_of(tables, state->history_end_minute);
    if (wall % HOUR_MIN >= REVIEW_MIN) {
        return;
    }
    const int32_t rise_w = STEP_W << (REVIEW_MIN - 1 - wall % HOUR_MIN);
    mean_day day = {.config = controller->config};
    const mrdp_history history = mrdp_history_of(&controller->config->storage, last);
    mrdp_cost_model_init(&day.model, controller);
    load_mean_day(&day, &history, last->history_end_minute);

    const int32_t days = days_left_in_month(wall / MRDP_DAY_MIN);
    const int32_t price =
        mrdp_rescale_price(&day.model.prices, mrdp_extras_of(tables)->demand_price);
    const int64_t cost =
        (int64_t)price * (STEP_W * HOUR_MIN << (MRDP_ENERGY_BITS + MRDP_DEMAND_BITS));
    if (days * saving_of_a_step(&day, state->allowed_w + rise_w - STEP_W) > cost) {
        state->allowed_w = saturated(state->allowed_w + rise_w);
    }
}
