/* Each day held, brought up to date. docs/design/stochastic.md gives the formulas. */
#include "scenarios.h"

#include "tariff.h"

#define GAIN_BITS 10
#define UNITY (1 << GAIN_BITS)
#define MAX_GAIN (4 * UNITY)
#define TRIFLE_W 16 /* Added to a day's mean, so that two empty days compare as equal. */

/* How far a past day is drawn to the latest level, where days differ as they usually do. */
#define LOAD_FOLLOWING (11 * UNITY / 16)
#define PV_FOLLOWING (UNITY / 4)

#define RISE_MIN 60 /* Of demand that are compared with the days before. */
#define BRIGHT_MIN 30
#define NOW_MIN 4
#define STEADY_W 64 /* A net load that stays this close to the last one is steady. */

/* Over how many minutes ahead, as a power of two, each sign of the present fades. */
#define NOW_FADE_BITS 5
#define RISE_FADE_BITS 8
#define PV_FADE_BITS 10

#define LOAD offsetof(mrdp_sample, load_w)
#define PV offsetof(mrdp_sample, pv_w)
#define HOUR_MIN 60

static int32_t ratio(int32_t value, int32_t base) {
    return (int32_t)minu32(((uint32_t)value << GAIN_BITS) / (uint32_t)base, MAX_GAIN);
}

static int32_t toward(int32_t from, int32_t to, int32_t share, int bits) {
    return from + ((to - from) * share >> bits);
}

static int32_t distance(int32_t one, int32_t other) {
    return max32(one - other, other - one);
}

static int32_t fade(int32_t lead_min, int bits) {
    return max32(0, (1 << bits) - lead_min);
}

/* Demand follows the wall clock, so a day from before the clocks changed is read shifted. */
static int32_t load_on_the_wall_w(const mrdp_scenarios *s, int32_t day, int32_t lead_min,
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

/* The mean demand up to this time on the wall clock, `day` days ago. */
static int32_t load_so_far_w(const mrdp_scenarios *s, int32_t day, int32_t length_min) {
    const mrdp_span span = last_minutes(length_min);
    return day > 0 ? load_on_the_wall_w(s, day, 0, span)
                   : mrdp_history_mean(&s->history, 0, span, LOAD);
}

/* A past day's mean demand over a span, less its weekly habits. */
static int32_t usual_w(const mrdp_scenarios *s, int32_t day, mrdp_span span, int32_t mean_w) {
    if (!s->habit_w) {
        return mean_w;
    }
    const uint32_t first = (uint32_t)minute_of_week(s, span.first_min - (day + 1) * MRDP_DAY_MIN);
    uint32_t hour = first / HOUR_MIN;
    int32_t past_min = (int32_t)(first - hour * HOUR_MIN);
    int32_t total = 0;
    int32_t alike = 1;
    for (int32_t i = 0; i < span.count; i += alike, past_min += alike * span.step_min) {
        if (past_min >= HOUR_MIN) {
            past_min -= HOUR_MIN;
            hour = hour + 1 < MRDP_WEEK_HOURS ? hour + 1 : 0;
        }
        if (MRDP_FAVOUR_SPEED) { /* Where division is quick, so is taking an hour's samples at once.
                                  */
            alike = min32(span.count - i, (HOUR_MIN - 1 - past_min) / span.step_min + 1);
        }
        total += alike * s->habit_w[hour];
    }
    return clamp32(mean_w - mrdp_mean(total, span.count), 0, MRDP_MAX_READING_W);
}

/* Where one step between days dwarfs the usual one, it is a lasting change, and is followed all the
 * way: in full from six times the median, and in part from three times. */
static int32_t following(const int32_t *means_w, int32_t days, int32_t usually) {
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
    const int32_t lasting = 2 * UNITY - ratio(6 * steps_w[(days - 1) / 2], largest_w);
    return toward(usually, UNITY, clamp32(lasting, 0, UNITY), GAIN_BITS);
}

/* What came just before a day is the end of the day before it. The oldest has only the mean. */
static int32_t before(const int32_t *ends, int32_t day, int32_t days) {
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
            usual_w(s, day, whole, mrdp_history_mean(&s->history, day, whole, LOAD)) + TRIFLE_W;
    }
    const int32_t share = following(means_w, s->days, LOAD_FOLLOWING);
    for (int32_t day = 0; day < s->days; day++) {
        const int32_t gain = toward(UNITY, ratio(means_w[0], means_w[day]), share, GAIN_BITS);
        s->updates[day].load_gain = gain;
        const int32_t end_w = load_so_far_w(s, day, RISE_MIN);
        ends_w[day] = usual_w(s, day, last_minutes(RISE_MIN), end_w) * gain >> GAIN_BITS;
    }
    for (int32_t day = 0; day < s->days; day++) {
        s->updates[day].load_rise_w = ends_w[0] - before(ends_w, day, s->days);
    }
}

/* Days are compared as they would have been under the last one's forecast. What is left of their
 * differences is then what the forecast misses. */
static void update_pv(mrdp_scenarios *s) {
    int32_t means_w[MRDP_MAX_DAYS] = {0};
    mrdp_daylight days;
    for (int32_t block = 0; block < MRDP_BLOCKS; block++) {
        mrdp_sky_block(&s->sky, &s->history, s->minute, block, &days);
        mrdp_sky_correct(&s->sky, &days, days.forecast[0]);
        for (int32_t day = 0; day < s->days; day++) {
            means_w[day] += days.pv_w[day];
        }
    }
    const mrdp_span last = last_minutes(BRIGHT_MIN);
    for (int32_t day = 0; day < s->days; day++) {
        means_w[day] = mrdp_mean(means_w[day], MRDP_BLOCKS) + TRIFLE_W;
        days.pv_w[day] = mrdp_history_mean(&s->history, day, last, PV);
    }
    mrdp_sky_recall(&s->sky, &days, last.first_min, BRIGHT_MIN);
    mrdp_sky_correct(&s->sky, &days, days.forecast[0]);
    int32_t *brightness = days.pv_w;
    for (int32_t day = 0; day < s->days; day++) {
        brightness[day] = 4 * brightness[day] + means_w[day];
    }

    /* One dull day is weather. It takes two to draw the others down. */
    const int32_t second_w = means_w[s->days > 1];
    const mrdp_band lately = {min32(means_w[0], second_w), max32(means_w[0], second_w)};
    const int32_t share = following(means_w, s->days, PV_FOLLOWING);
    for (int32_t day = 0; day < s->days; day++) {
        const int32_t level_w = clamp32(means_w[day], lately.low_w, lately.high_w);
        s->updates[day].pv_gain = toward(UNITY, ratio(level_w, means_w[day]), share, GAIN_BITS);
        s->updates[day].pv_gain_now = ratio(brightness[0], before(brightness, day, s->days));
    }
}

static mrdp_sample present_on(const mrdp_scenarios *s, int32_t day) {
    return (mrdp_sample){(uint16_t)load_so_far_w(s, day, NOW_MIN),
                         (uint16_t)mrdp_history_mean(&s->history, day, last_minutes(NOW_MIN), PV)};
}

static void note_the_present(mrdp_scenarios *s) {
    s->now = present_on(s, 0);
    int32_t load_w = s->days > 1 ? 0 : MRDP_MAX_READING_W;
    int32_t pv_w = load_w;
    for (int32_t day = 1; day < s->days; day++) {
        const mrdp_sample then = present_on(s, day);
        load_w = max32(load_w, distance(then.load_w, s->now.load_w));
        pv_w = max32(pv_w, distance(then.pv_w, s->now.pv_w));
    }
    s->surprise = (mrdp_sample){(uint16_t)load_w, (uint16_t)pv_w};
}

static void find_clock_change(mrdp_scenarios *s, const mrdp_tables *tables) {
    const mrdp_clock_span *span = mrdp_clock_at(tables, s->minute - MRDP_WEEK_MIN);
    const bool is_near = span->end_minute < s->minute + MRDP_WEEK_MIN;
    s->offset_min = mrdp_clock_at(tables, s->minute)->offset_min;
    s->change_lead_min = is_near ? (int32_t)(span->end_minute - s->minute) : INT32_MAX;
    s->change_min = is_near ? clamp32(span[1].offset_min - span->offset_min, -120, 120) : 0;
}

static const int16_t *habits_of(const mrdp_tables *tables) {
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
    s->habit_w = habits_of(controller->tables);
    s->sky = mrdp_sky_at(controller->weather, &s->history, s->minute);
    find_clock_change(s, controller->tables);
    note_the_present(s);
    update_load(s);
    update_pv(s);
}

static void stage_load(const mrdp_scenarios *s, int32_t lead_min, int32_t length_min,
                       mrdp_span span, mrdp_sample *samples) {
    static const int16_t no_habits_w[1] = {0};
    const int32_t middle_min = lead_min + length_min / 2;
    const int32_t rise = fade(middle_min, RISE_FADE_BITS);
    const int32_t hour =
        s->habit_w ? (int32_t)((uint32_t)minute_of_week(s, middle_min) / HOUR_MIN) : 0;
    const int16_t *habit_w = s->habit_w ? s->habit_w : no_habits_w;
    /* A day is read again from its start where the horizon is longer. */
    int32_t hour_then = hour - 24 * (int32_t)((uint32_t)middle_min / MRDP_DAY_MIN);
    for (int32_t day = 0; day < s->days; day++) {
        hour_then = s->habit_w ? hour_then - 24 + (hour_then < 24 ? MRDP_WEEK_HOURS : 0) : 0;
        const mrdp_update *update = &s->updates[day];
        const int32_t mean_w = load_on_the_wall_w(s, day, lead_min, span);
        const int32_t plain_w = max32(0, mean_w - habit_w[hour_then]);
        const int32_t load_w = (plain_w * update->load_gain >> GAIN_BITS) + habit_w[hour] +
                               (update->load_rise_w * rise >> (RISE_FADE_BITS + 2));
        samples[day].load_w = (uint16_t)clamp32(load_w, 0, MRDP_MAX_READING_W);
    }
}

static void stage_pv(const mrdp_scenarios *s, int32_t lead_min, int32_t length_min, mrdp_span span,
                     mrdp_sample *samples) {
    mrdp_daylight days = {.days = s->days};
    for (int32_t day = 0; day < s->days; day++) {
        days.pv_w[day] = mrdp_history_mean(&s->history, day, span, PV);
    }
    mrdp_sky_recall(&s->sky, &days, mrdp_in_day(lead_min), length_min);
    const int32_t most_w =
        mrdp_sky_correct(&s->sky, &days, mrdp_sky_forecast(&s->sky, lead_min, length_min));
    const int32_t today = fade(lead_min + length_min / 2, PV_FADE_BITS);
    for (int32_t day = 0; day < s->days; day++) {
        const mrdp_update *update = &s->updates[day];
        const int32_t gain = toward(update->pv_gain, update->pv_gain_now, today, PV_FADE_BITS);
        samples[day].pv_w = (uint16_t)min32(days.pv_w[day] * gain >> GAIN_BITS, most_w);
    }
}

/* The present lingers, but only as far as it is news: a load that starts on time each day will. */
static uint16_t linger(int32_t power_w, int32_t now_w, int32_t surprise_w, int32_t near) {
    const int32_t to_w = clamp32(now_w, power_w - surprise_w, power_w + surprise_w);
    return (uint16_t)toward(power_w, to_w, near, NOW_FADE_BITS + 1);
}

void mrdp_stage_scenarios(const mrdp_scenarios *s, int32_t lead_min, int32_t length_min,
                          mrdp_sample *samples) {
    const mrdp_span span = length_min < 2 * MRDP_SAMPLE_MIN
                               ? (mrdp_span){mrdp_in_day(lead_min), 1, length_min}
                               : mrdp_span_of(lead_min + MRDP_SAMPLE_MIN / 2, length_min);
    stage_load(s, lead_min, length_min, span, samples);
    stage_pv(s, lead_min, length_min, span, samples);
    const int32_t near = fade(lead_min + length_min / 2, NOW_FADE_BITS);
    for (mrdp_sample *day = samples; near > 0 && day < samples + s->days; day++) {
        day->load_w = linger(day->load_w, s->now.load_w, s->surprise.load_w, near);
        day->pv_w = linger(day->pv_w, s->now.pv_w, s->surprise.pv_w, near);
    }
}

static int32_t net_w(const mrdp_history *history, const mrdp_rules *rules, uint32_t age_min) {
    const mrdp_sample sample = mrdp_held_back(rules, mrdp_history_at(history, age_min));
    return sample.load_w - sample.pv_w;
}

void mrdp_first_scenarios(const mrdp_history *history, const mrdp_rules *rules, int32_t *nets_w) {
    const int32_t last_w = net_w(history, rules, 1);
    /* Around a steady load the changes are noise, and the recent minutes are the better guess. */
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
