/* The net loads that a plan is made for. docs/model.md gives the formulas. */
#include "outlook.h"

#include "forecast.h"

#define RATIO_BITS 12
#define MAX_RATIO_BITS 2 /* Today's PV counts as at most four times the other days'. */
#define FADE_BITS 10     /* The ratio fades to one over 1024 minutes. */
#define BLEND_MIN 16     /* A stage that starts this soon is half forecast. */
#define STEADY_W 64      /* A net load that stays this close to the last one is steady. */

/* Brightness is the mean PV of the last RECENT_MIN, plus an eighth of the last day's. The day is
 * sampled every RECENT_MIN and the recent part 8 times, so the day's samples each count once. */
#define RECENT_MIN 32
#define RECENT_STEP_MIN 4
#define RECENT_WEIGHT (MRDP_DAY_MIN / RECENT_MIN)
#define BRIGHTNESS_PER_W (RECENT_WEIGHT * RECENT_MIN / RECENT_STEP_MIN)

_Static_assert(2 * MRDP_WEEK_MIN / MRDP_DAY_MIN <= MRDP_MAX_SCENARIOS, "two a day must fit");

static int32_t net_w(const mrdp_history *history, uint32_t age_min) {
    const mrdp_sample sample = mrdp_history_at(history, age_min);
    return sample.load_w - sample.pv_w;
}

/* Samples lie on multiples of the clock, so that they stay the same from one minute to the next. */
static uint32_t pv_sum(const mrdp_outlook *outlook, uint32_t day, uint32_t span_min,
                       uint32_t step_min) {
    const uint32_t newest_min = ((outlook->minute - 1) & (step_min - 1)) + 1;
    uint32_t sum = 0;
    for (uint32_t age_min = newest_min; age_min <= span_min; age_min += step_min) {
        sum += mrdp_history_at(&outlook->history, day * MRDP_DAY_MIN + age_min).pv_w;
    }
    return sum;
}

/* As it was `day` days ago. One watt is added, so that two dark days compare as equal. */
static uint32_t brightness(const mrdp_outlook *outlook, uint32_t day) {
    return RECENT_WEIGHT * pv_sum(outlook, day, RECENT_MIN, RECENT_STEP_MIN) +
           pv_sum(outlook, day, MRDP_DAY_MIN, RECENT_MIN) + BRIGHTNESS_PER_W;
}

static int32_t pv_ratio(const mrdp_outlook *outlook) {
    if (outlook->days < 2) {
        return 1 << RATIO_BITS;
    }
    uint32_t today = brightness(outlook, 0) * (outlook->days - 1);
    uint32_t others = 0;
    for (uint32_t day = 1; day < outlook->days; day++) {
        others += brightness(outlook, day);
    }
    /* Long division, which saturates by itself and needs no 64-bit routine. */
    others <<= MAX_RATIO_BITS;
    today = today < others ? today : others;
    int32_t ratio = 0;
    for (int bit = 0; bit < MAX_RATIO_BITS + RATIO_BITS; bit++) {
        today *= 2;
        ratio = 2 * ratio + (today >= others);
        today -= today >= others ? others : 0;
    }
    return ratio;
}

static void forecast_stages(mrdp_outlook *outlook, const mrdp_tables *tables, uint32_t until_min) {
    mrdp_forecaster forecaster;
    mrdp_forecast_start(&forecaster, tables, &outlook->history, outlook->minute);
    uint32_t stage = 0;
    for (uint32_t n = 0; n < tables->horizon.count; n++) {
        const mrdp_sub_horizon *sub = &tables->horizon.subs[n];
        for (uint32_t t = 0; t < sub->stages && forecaster.lead_min <= until_min; t++) {
            const int32_t length_min = sub->stage_min;
            const mrdp_watt_minutes total = mrdp_forecast_next(&forecaster, sub->stage_min);
            const int32_t net = total.load - total.pv;
            mrdp_outlook_set(outlook, stage++, length_min == 1 ? net : mrdp_mean(net, length_min));
        }
    }
}

void mrdp_outlook_prepare(mrdp_outlook *outlook, const mrdp_tables *tables, mrdp_history history,
                          uint32_t minute) {
    const bool is_stochastic = mrdp_is_stochastic(tables);
    outlook->history = history;
    outlook->minute = minute;
    forecast_stages(outlook, tables, is_stochastic ? BLEND_MIN : MRDP_DAY_MIN);
    if (is_stochastic) {
        outlook->days = history.held_min / MRDP_DAY_MIN;
        outlook->pv_ratio = pv_ratio(outlook);
    }
}

/* Stages are usually a power of two long, which spares an M0 its slow division. */
static uint32_t modulo(uint32_t value, uint32_t divisor) {
    return (divisor & (divisor - 1)) == 0 ? value & (divisor - 1) : value % divisor;
}

static int32_t scaled_net_w(mrdp_sample sample, int32_t gain) {
    return mrdp_clip_net(sample.load_w - round_shift(gain * sample.pv_w, RATIO_BITS));
}

uint32_t mrdp_stage_scenarios(const mrdp_outlook *outlook, uint32_t stage, uint32_t lead_min,
                              uint32_t length_min, int32_t *nets_w) {
    const uint32_t half_min = length_min / 2;
    const int32_t fade = max32(0, (1 << FADE_BITS) - (int32_t)(lead_min + half_min));
    const int32_t unity = 1 << RATIO_BITS;
    const int32_t gain = unity + round_shift((outlook->pv_ratio - unity) * fade, FADE_BITS);

    /* The stage's two minutes that are multiples of half its length. */
    const uint32_t past_min = modulo(outlook->minute + lead_min, maxu32(1, half_min));
    const uint32_t first_min = lead_min + (past_min > 0 ? half_min - past_min : 0);
    const mrdp_history history = outlook->history;
    const uint32_t count = 2 * outlook->days;
    uint32_t age_min = MRDP_DAY_MIN - first_min;
    for (uint32_t i = 0; i < count; i += 2, age_min += MRDP_DAY_MIN) {
        nets_w[i] = scaled_net_w(mrdp_history_at(&history, age_min), gain);
        nets_w[i + 1] = scaled_net_w(mrdp_history_at(&history, age_min - half_min), gain);
    }
    for (uint32_t i = 0; lead_min <= BLEND_MIN && i < count; i++) {
        nets_w[i] = (nets_w[i] + mrdp_outlook_net_w(outlook, stage)) / 2;
    }
    return count;
}

void mrdp_first_scenarios(const mrdp_outlook *outlook, int32_t *nets_w) {
    const mrdp_history *history = &outlook->history;
    const int32_t last_w = net_w(history, 1);
    /* Around a steady load the changes are noise, and the recent minutes are the better guess. */
    bool is_steady = true;
    for (uint32_t i = 0; i < MRDP_MAX_SCENARIOS; i++) {
        nets_w[i] = mrdp_clip_net(net_w(history, i + 1));
        is_steady = is_steady && nets_w[i] >= last_w - STEADY_W && nets_w[i] <= last_w + STEADY_W;
    }
    if (is_steady) {
        return;
    }
    for (uint32_t age_min = 1; age_min <= MRDP_MAX_SCENARIOS / 2; age_min++) {
        const int32_t change_w = net_w(history, age_min) - net_w(history, age_min + 1);
        *nets_w++ = mrdp_clip_net(last_w + change_w);
        *nets_w++ = mrdp_clip_net(last_w - change_w);
    }
}
