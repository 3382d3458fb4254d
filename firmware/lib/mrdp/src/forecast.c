/* The six-regressor recursive forecast of Appendix C. */
#include "forecast.h"

#include "fixed.h"
#include "tariff.h"

#define STRIDE sizeof(mrdp_sample)
#define FRACTION_MASK ((1 << MRDP_WEIGHT_BITS) - 1)

_Static_assert(sizeof(mrdp_profile) == STRIDE, "one offset steps through history and profile");
_Static_assert((int64_t)MRDP_MAX_WEIGHT_SUM *UINT16_MAX + (32768LL << MRDP_MAX_PROFILE_SHIFT) +
                       FRACTION_MASK <=
                   INT32_MAX,
               "the recursion's sum fits 32 bits for any history");

static int32_t reading_at(const uint8_t *series, uint32_t offset) {
    const void *reading = series + offset;
    return *(const uint16_t *)reading;
}

static int32_t profile_at(const uint8_t *series, uint32_t offset) {
    const void *entry = series + offset;
    return *(const int16_t *)entry;
}

/* Runs the recursion for `length_min` minutes and returns their total. The state is in whole watts,
 * so that every product fits 32 bits. Each minute's rounding remainder is carried into the next,
 * because the recursion's high gain would amplify any rounding bias. */
static int32_t run(mrdp_recursion *series, uint32_t length_min) {
    const mrdp_regression weights = *series->weights;
    const int32_t profile_scale = 1 << weights.profile_shift;
    const uint32_t end = length_min * (uint32_t)STRIDE;
    int32_t power_w = series->last_w;
    int32_t carry = series->carry;
    int32_t total = 0;
    for (uint32_t at = 0; at != end; at += STRIDE) {
        int32_t sum = carry + weights.one_minute * power_w +
                      weights.day * reading_at(series->day, at) +
                      weights.week * reading_at(series->week, at) +
                      profile_scale * profile_at(series->profile, at);
        carry = weights.two_minutes * power_w + (sum & FRACTION_MASK);
        power_w = sum >> MRDP_WEIGHT_BITS;
        if (power_w >> 16 != 0) {
            power_w = clamp32(power_w, 0, MRDP_MAX_READING_W);
        }
        total += power_w;
    }
    series->last_w = power_w;
    series->carry = carry;
    series->day += end;
    series->week += end;
    series->profile += end;
    return total;
}

static void point(mrdp_recursion *series, const void *day, const void *week, const void *profile,
                  size_t member) {
    series->day = (const uint8_t *)day + member;
    series->week = (const uint8_t *)week + member;
    series->profile = (const uint8_t *)profile + member;
}

/* Points both recursions at their regressors, and finds the next lead at which a pointer wraps or
 * the clock changes. */
static void seek(mrdp_forecaster *forecaster) {
    const mrdp_history *history = forecaster->history;
    const uint32_t lead_min = forecaster->lead_min;
    const uint32_t minute = forecaster->start_minute + lead_min;
    const mrdp_clock_span *clock = mrdp_clock_at(forecaster->tables, minute);
    const uint32_t whole_days_min = history->held_min - history->held_min % MRDP_DAY_MIN;

    const uint32_t day = mrdp_history_index(history, MRDP_DAY_MIN - lead_min);
    const uint32_t week = mrdp_history_index(history, whole_days_min - lead_min);
    const uint32_t load = (minute + (uint32_t)clock->offset_min) % MRDP_WEEK_MIN;
    const uint32_t pv = minute % MRDP_WEEK_MIN;
    const mrdp_sample *ring = history->ring;
    const mrdp_profile *profile = forecaster->tables->profile;
    point(&forecaster->load, &ring[day], &ring[week], &profile[load],
          offsetof(mrdp_sample, load_w));
    point(&forecaster->pv, &ring[day], &ring[week], &profile[pv], offsetof(mrdp_sample, pv_w));

    uint32_t straight_min = minu32(MRDP_RING_MIN - day, MRDP_RING_MIN - week);
    straight_min = minu32(straight_min, minu32(MRDP_WEEK_MIN - load, MRDP_WEEK_MIN - pv));
    forecaster->seek_at_min = lead_min + minu32(straight_min, clock->end_minute - minute);
}

static void start(mrdp_recursion *series, const mrdp_regression *weights, int32_t last_w,
                  int32_t before_w) {
    series->weights = weights;
    series->last_w = last_w;
    series->carry = weights->two_minutes * before_w + FRACTION_MASK / 2;
}

void mrdp_forecast_start(mrdp_forecaster *forecaster, const mrdp_tables *tables,
                         const mrdp_history *history, uint32_t start_minute) {
    const mrdp_sample last = mrdp_history_at(history, 1);
    const mrdp_sample before = mrdp_history_at(history, 2);
    forecaster->tables = tables;
    forecaster->history = history;
    forecaster->start_minute = start_minute;
    forecaster->lead_min = 0;
    forecaster->seek_at_min = 0;
    start(&forecaster->load, &tables->load, last.load_w, before.load_w);
    start(&forecaster->pv, &tables->pv, last.pv_w, before.pv_w);
}

mrdp_watt_minutes mrdp_forecast_next(mrdp_forecaster *forecaster, uint32_t length_min) {
    const uint32_t end_min = forecaster->lead_min + length_min;
    mrdp_watt_minutes total = {0, 0};
    while (forecaster->lead_min < end_min) {
        if (forecaster->lead_min == forecaster->seek_at_min) {
            seek(forecaster);
        }
        uint32_t run_min = minu32(end_min, forecaster->seek_at_min) - forecaster->lead_min;
        total.load += run(&forecaster->load, run_min);
        total.pv += run(&forecaster->pv, run_min);
        forecaster->lead_min += run_min;
    }
    return total;
}
