/* Turns each day of the history into a scenario for the day ahead. docs/design/stochastic.md gives
 * the equations. */
#include "scenarios.h"

#include "tariff.h"

#define GAIN_BITS 10
#define UNITY (1 << GAIN_BITS)
#define MAX_GAIN (4 * UNITY)
#define EPSILON_W 16 /* Added to each day's mean, so that ratios are defined. */

/* The default fraction of the way that a past day is scaled toward the latest day's mean. */
#define LOAD_TRACKING (11 * UNITY / 16)
#define PV_TRACKING (UNITY / 4)

#define RISE_MIN 60 /* Minutes of recent demand that are compared with past days. */
#define BRIGHT_MIN 30
#define NOW_MIN 4
#define STEADY_W 64 /* Net loads this close to the latest count as steady. */

/* Each correction for current conditions fades to nothing over 2^bits minutes of lead. */
#define NOW_FADE_BITS 5
#define RISE_FADE_BITS 8
#define PV_FADE_BITS 10

#define LOAD offsetof(mrdp_sample, load_w)
#define PV offsetof(mrdp_sample, pv_w)
#define HOUR_MIN 60

static int32_t ratio(int32_t value, int32_t base) {
    return (int32_t)minu32(((uint32_t)value << GAIN_BITS) / (uint32_t)base, MAX_GAIN);
}

static int32_t interpolate(int32_t from, int32_t to, int32_t share, int bits) {
    return from + ((to - from) * share >> bits);
}

static int32_t distance(int32_t one, int32_t other) {
    return max32(one - other, other - one);
}

static int32_t fade(int32_t lead_min, int bits) {
    return max32(0, (1 << bits) - lead_min);
}

/* A past day's mean demand over a span. Demand follows the wall clock, so the span is shifted if a
 * daylight-saving change lies between then and `lead_min`. */
static int32_t wall_clock_load_w(const mrdp_scenarios *s, int32_t day, int32_t lead_min,
                                 mrdp_span span) {
    const int32_t then_min = span.first_min - (day + 1) * MRDP_DAY_MIN;
    if (then_min < s->change_lead_min && s->change_lead_min <= lead_min) {
        const int32_t first_min = span.first_min + s->change_min;
        day = clamp32(day + (first_min < 0) - (first_min >= MRDP_DAY_MIN), 0, s->days - 1);
        span.first_min = mrdp_in_day(first_min);
    }
    return mrdp_history_mean(&s->history, day, span, LOAD);
}

static int32_t minute_of_week(const mrdp_scenarios *s, int32_t lead_min) {
    const bool has_changed = s->change_lead_min > 0 && s->change_lead_min <= lead_min;
    const int32_t wall_lead_min = lead_min + s->offset_min + (has_changed ? s->change_min : 0);
    return (int32_t)((s->minute + (uint32_t)wall_lead_min) % MRDP_WEEK_MIN);
}

static mrdp_span last_minutes(int32_t length_min) {
    return (mrdp_span){MRDP_DAY_MIN - length_min, 1, length_min};
}

/* The mean demand of the `length_min` minutes before this wall-clock time, `day` days ago. */
static int32_t recent_load_w(const mrdp_scenarios *s, int32_t day, int32_t length_min) {
    const mrdp_span span = last_minutes(length_min);
    return day > 0 ? wall_clock_load_w(s, day, 0, span)
                   : mrdp_history_mean(&s->history, 0, span, LOAD);
}

/* Subtracts the weekly load profile's mean over a span from `mean_w`, a past day's mean demand. */
static int32_t less_weekly_profile_w(const mrdp_scenarios *s, int32_t day, mrdp_span span,
                                     int32_t mean_w) {
    if (!s->weekly_w) {
        return mean_w;
    }
    const uint32_t first = (uint32_t)minute_of_week(s, span.first_min - (day + 1) * MRDP_DAY_MIN);
    uint32_t hour = first / HOUR_MIN;
    int32_t past_min = (int32_t)(first - hour * HOUR_MIN);
    int32_t total = 0;
    int32_t same_hour = 1;
    for (int32_t i = 0; i < span.count; i += same_hour, past_min += same_hour * span.step_min) {
        if (past_min >= HOUR_MIN) {
            past_min -= HOUR_MIN;
            hour = hour + 1 < MRDP_WEEK_HOURS ? hour + 1 : 0;
        }
        if (MRDP_FAVOUR_SPEED) { /* Add all of this hour's samples at once. */
            same_hour = min32(span.count - i, (HOUR_MIN - 1 - past_min) / span.step_min + 1);
        }
        total += same_hour * s->weekly_w[hour];
    }
    return clamp32(mean_w - mrdp_mean(total, span.count), 0, MRDP_MAX_READING_W);
}

/* The fraction of the way that past days are scaled toward the latest. If the largest day-to-day
 * step is far above the median step, the level has changed for good. The fraction then rises from
 * `default_gain` at three times the median to 1 at six times. */
static int32_t tracking_gain(const int32_t *means_w, int32_t days, int32_t default_gain) {
    int32_t steps_w[MRDP_MAX_DAYS] = {0};
    for (int32_t day = 1; day < days; day++) {
        const int32_t step_w = distance(means_w[day], means_w[day - 1]);
        int32_t i = day - 1;
        for (; i > 0 && steps_w[i - 1] > step_w; i--) {
            steps_w[i] = steps_w[i - 1];
        }
        steps_w[i] = step_w;
    }
    const int32_t largest_w = steps_w[max32(0, days - 2)] + 1;
    const int32_t step_score = 2 * UNITY - ratio(6 * steps_w[(days - 1) / 2], largest_w);
    return interpolate(default_gain, UNITY, clamp32(step_score, 0, UNITY), GAIN_BITS);
}

/* The value just before past day `day` began, which is the end value of the next older day. The
 * oldest day has none, and takes the mean of the others'. */
static int32_t preceding(const int32_t *ends, int32_t day, int32_t days) {
    if (day + 1 < days) {
        return ends[day + 1];
    }
    int32_t total = 0;
    for (int32_t i = 1; i < days; i++) {
        total += ends[i];
    }
    return days > 1 ? mrdp_mean(total, days - 1) : ends[0];
}

static void update_load(mrdp_scenarios *s) {
    const mrdp_span whole = mrdp_span_of(mrdp_first_sampled(s->minute), MRDP_DAY_MIN);
    int32_t means_w[MRDP_MAX_DAYS];
    int32_t ends_w[MRDP_MAX_DAYS];
    for (int32_t day = 0; day < s->days; day++) {
        means_w[day] =
            less_weekly_profile_w(s, day, whole, mrdp_history_mean(&s->history, day, whole, LOAD)) +
            EPSILON_W;
    }
    const int32_t share = tracking_gain(means_w, s->days, LOAD_TRACKING);
    for (int32_t day = 0; day < s->days; day++) {
        const int32_t gain = interpolate(UNITY, ratio(means_w[0], means_w[day]), share, GAIN_BITS);
        s->updates[day].load_gain = gain;
        const int32_t end_w = recent_load_w(s, day, RISE_MIN);
        ends_w[day] =
            less_weekly_profile_w(s, day, last_minutes(RISE_MIN), end_w) * gain >> GAIN_BITS;
    }
    for (int32_t day = 0; day < s->days; day++) {
        s->updates[day].load_rise_w = ends_w[0] - preceding(ends_w, day, s->days);
    }
}

/* Sets each day's PV gains. All days are first corrected to the latest day's weather forecast, so
 * that the gains cover only what the forecast does not explain. */
static void update_pv(mrdp_scenarios *s) {
    int32_t means_w[MRDP_MAX_DAYS] = {0};
    mrdp_past_pv days;
    for (int32_t block = 0; block < MRDP_BLOCKS; block++) {
        mrdp_read_pv_block(&s->pv_forecast, &s->history, s->minute, block, &days);
        mrdp_correct_past_pv(&s->pv_forecast, &days, days.forecast[0]);
        for (int32_t day = 0; day < s->days; day++) {
            means_w[day] += days.pv_w[day];
        }
    }
    const mrdp_span last = last_minutes(BRIGHT_MIN);
    for (int32_t day = 0; day < s->days; day++) {
        means_w[day] = mrdp_mean(means_w[day], MRDP_BLOCKS) + EPSILON_W;
        days.pv_w[day] = mrdp_history_mean(&s->history, day, last, PV);
    }
    mrdp_read_past_forecasts(&s->pv_forecast, &days, last.first_min, BRIGHT_MIN);
    mrdp_correct_past_pv(&s->pv_forecast, &days, days.forecast[0]);
    int32_t *brightness = days.pv_w;
    for (int32_t day = 0; day < s->days; day++) {
        brightness[day] = 4 * brightness[day] + means_w[day];
    }

    /* Scale toward the range of the last two days, so that one dull day does not lower the rest. */
    const int32_t second_w = means_w[s->days > 1];
    const mrdp_band last_two = {min32(means_w[0], second_w), max32(means_w[0], second_w)};
    const int32_t share = tracking_gain(means_w, s->days, PV_TRACKING);
    for (int32_t day = 0; day < s->days; day++) {
        const int32_t level_w = clamp32(means_w[day], last_two.low_w, last_two.high_w);
        s->updates[day].pv_gain =
            interpolate(UNITY, ratio(level_w, means_w[day]), share, GAIN_BITS);
        s->updates[day].pv_gain_now = ratio(brightness[0], preceding(brightness, day, s->days));
    }
}

static mrdp_sample recent_sample(const mrdp_scenarios *s, int32_t day) {
    return (mrdp_sample){(uint16_t)recent_load_w(s, day, NOW_MIN),
                         (uint16_t)mrdp_history_mean(&s->history, day, last_minutes(NOW_MIN), PV)};
}

static void measure_present(mrdp_scenarios *s) {
    s->now = recent_sample(s, 0);
    int32_t load_w = s->days > 1 ? 0 : MRDP_MAX_READING_W;
    int32_t pv_w = load_w;
    for (int32_t day = 1; day < s->days; day++) {
        const mrdp_sample then = recent_sample(s, day);
        load_w = max32(load_w, distance(then.load_w, s->now.load_w));
        pv_w = max32(pv_w, distance(then.pv_w, s->now.pv_w));
    }
    s->max_deviation = (mrdp_sample){(uint16_t)load_w, (uint16_t)pv_w};
}

static void find_clock_change(mrdp_scenarios *s, const mrdp_tables *tables) {
    const mrdp_clock_span *span = mrdp_clock_at(tables, s->minute - MRDP_WEEK_MIN);
    const bool is_near = span->end_minute < s->minute + MRDP_WEEK_MIN;
    s->offset_min = mrdp_clock_at(tables, s->minute)->offset_min;
    s->change_lead_min = is_near ? (int32_t)(span->end_minute - s->minute) : INT32_MAX;
    s->change_min = is_near ? clamp32(span[1].offset_min - span->offset_min, -120, 120) : 0;
}

static const int16_t *weekly_profile_of(const mrdp_tables *tables) {
    for (int i = 0; tables->header.format != MRDP_FORMAT && i < MRDP_WEEK_HOURS; i++) {
        if (tables->habit_w[i] != 0) {
            return tables->habit_w;
        }
    }
    return NULL;
}

void mrdp_scenarios_start(mrdp_scenarios *s, const mrdp *controller) {
    s->history = mrdp_history_of(&controller->config->storage, &controller->state);
    s->minute = controller->state.history_end_minute;
    s->days = mrdp_history_days(&s->history);
    s->weekly_w = weekly_profile_of(controller->tables);
    s->pv_forecast = mrdp_pv_forecast_at(controller->weather, &s->history, s->minute);
    find_clock_change(s, controller->tables);
    measure_present(s);
    update_load(s);
    update_pv(s);
}

static void stage_load(const mrdp_scenarios *s, int32_t lead_min, int32_t length_min,
                       mrdp_span span, mrdp_sample *samples) {
    static const int16_t no_profile_w[1] = {0};
    const int32_t middle_min = lead_min + length_min / 2;
    const int32_t rise = fade(middle_min, RISE_FADE_BITS);
    const int32_t hour =
        s->weekly_w ? (int32_t)((uint32_t)minute_of_week(s, middle_min) / HOUR_MIN) : 0;
    const int16_t *weekly_w = s->weekly_w ? s->weekly_w : no_profile_w;
    /* Beyond 24 hours ahead, each past day is read again from its start. */
    int32_t hour_then = hour - 24 * (int32_t)((uint32_t)middle_min / MRDP_DAY_MIN);
    for (int32_t day = 0; day < s->days; day++) {
        hour_then = s->weekly_w ? hour_then - 24 + (hour_then < 24 ? MRDP_WEEK_HOURS : 0) : 0;
        const mrdp_update *update = &s->updates[day];
        const int32_t mean_w = wall_clock_load_w(s, day, lead_min, span);
        const int32_t residual_w = max32(0, mean_w - weekly_w[hour_then]);
        const int32_t load_w = (residual_w * update->load_gain >> GAIN_BITS) + weekly_w[hour] +
                               (update->load_rise_w * rise >> (RISE_FADE_BITS + 2));
        samples[day].load_w = (uint16_t)clamp32(load_w, 0, MRDP_MAX_READING_W);
    }
}

static void stage_pv(const mrdp_scenarios *s, int32_t lead_min, int32_t length_min, mrdp_span span,
                     mrdp_sample *samples) {
    mrdp_past_pv days = {.days = s->days};
    for (int32_t day = 0; day < s->days; day++) {
        days.pv_w[day] = mrdp_history_mean(&s->history, day, span, PV);
    }
    mrdp_read_past_forecasts(&s->pv_forecast, &days, mrdp_in_day(lead_min), length_min);
    const int32_t most_w = mrdp_correct_past_pv(
        &s->pv_forecast, &days, mrdp_pv_forecast_ahead(&s->pv_forecast, lead_min, length_min));
    const int32_t today = fade(lead_min + length_min / 2, PV_FADE_BITS);
    for (int32_t day = 0; day < s->days; day++) {
        const mrdp_update *update = &s->updates[day];
        const int32_t gain = interpolate(update->pv_gain, update->pv_gain_now, today, PV_FADE_BITS);
        samples[day].pv_w = (uint16_t)min32(days.pv_w[day] * gain >> GAIN_BITS, most_w);
    }
}

/* Moves a scenario toward the present power, by no more than the present differs from the past days
 * at this time. So a load that starts at the same time every day stays in the plan. */
static uint16_t blend_with_present(int32_t power_w, int32_t now_w, int32_t max_deviation_w,
                                   int32_t persistence) {
    const int32_t to_w = clamp32(now_w, power_w - max_deviation_w, power_w + max_deviation_w);
    return (uint16_t)interpolate(power_w, to_w, persistence, NOW_FADE_BITS + 1);
}

void mrdp_stage_scenarios(const mrdp_scenarios *s, int32_t lead_min, int32_t length_min,
                          mrdp_sample *samples) {
    const mrdp_span span = length_min < 2 * MRDP_SAMPLE_MIN
                               ? (mrdp_span){mrdp_in_day(lead_min), 1, length_min}
                               : mrdp_span_of(lead_min + MRDP_SAMPLE_MIN / 2, length_min);
    stage_load(s, lead_min, length_min, span, samples);
    stage_pv(s, lead_min, length_min, span, samples);
    const int32_t persistence = fade(lead_min + length_min / 2, NOW_FADE_BITS);
    for (mrdp_sample *day = samples; persistence > 0 && day < samples + s->days; day++) {
        day->load_w =
            blend_with_present(day->load_w, s->now.load_w, s->max_deviation.load_w, persistence);
        day->pv_w = blend_with_present(day->pv_w, s->now.pv_w, s->max_deviation.pv_w, persistence);
    }
}

static int32_t net_w(const mrdp_history *history, const mrdp_rules *rules, uint32_t age_min) {
    const mrdp_sample sample = mrdp_after_curtailment(rules, mrdp_history_at(history, age_min));
    return sample.load_w - sample.pv_w;
}

void mrdp_first_minute_scenarios(const mrdp_history *history, const mrdp_rules *rules,
                                 int32_t *nets_w) {
    const int32_t last_w = net_w(history, rules, 1);
    /* If the load is steady its changes are noise, so the recent values are the scenarios. */
    bool is_steady = true;
    for (uint32_t i = 0; i < MRDP_FIRST_SCENARIOS; i++) {
        nets_w[i] = mrdp_clip_net(net_w(history, rules, i + 1));
        is_steady = is_steady && nets_w[i] >= last_w - STEADY_W && nets_w[i] <= last_w + STEADY_W;
    }
    if (is_steady) {
        return;
    }
    for (uint32_t age_min = 1; age_min <= MRDP_FIRST_SCENARIOS / 2; age_min++) {
        const int32_t change_w =
            net_w(history, rules, age_min) - net_w(history, rules, age_min + 1);
        *nets_w++ = mrdp_clip_net(last_w + change_w);
        *nets_w++ = mrdp_clip_net(last_w - change_w);
    }
}
