/* Calibrates the external PV forecast against the home. At each time of day, the yield is the past
 * week's PV divided by the past week's forecast. So tilt, shade, peak power and units need no
 * setting. */
#include "weather.h"

#include "fixed.h"

#define DAY_SLOTS (MRDP_DAY_MIN / MRDP_WEATHER_SLOT_MIN)
#define YIELD_BITS 10
#define MAX_YIELD (1024 << YIELD_BITS)
#define MIN_FORECAST_BITS 7 /* min_forecast is 2^-this of the past week's highest. */
#define PRIOR_BITS 6

/* A forecast over 2^this times the past week's highest is rejected: its unit has changed, or the
 * feed is broken. */
#define IMPLAUSIBLE_BITS 4

static int32_t value_at(const mrdp_pv_forecast *pv_forecast, int32_t slot) {
    const bool is_held = (uint32_t)slot < MRDP_WEATHER_SLOTS;
    return is_held && pv_forecast->values[slot] != MRDP_NO_READING_W ? pv_forecast->values[slot]
                                                                     : MRDP_NO_FORECAST;
}

/* Counted from a week earlier, so that the division sees nothing negative. */
static int32_t slot_of(const mrdp_pv_forecast *pv_forecast, int32_t lead_min) {
    const uint32_t since_min = (uint32_t)(pv_forecast->now_min + lead_min + MRDP_WEEK_MIN);
    return (int32_t)(since_min / MRDP_WEATHER_SLOT_MIN) - MRDP_MAX_DAYS * DAY_SLOTS;
}

static int32_t mean_at(const mrdp_pv_forecast *pv_forecast, int32_t one_slot, int32_t other_slot) {
    const int32_t one = value_at(pv_forecast, one_slot);
    const int32_t other = value_at(pv_forecast, other_slot);
    return one < 0 || other < 0 ? MRDP_NO_FORECAST : (one + other) >> 1;
}

int32_t mrdp_pv_forecast_ahead(const mrdp_pv_forecast *pv_forecast, int32_t lead_min,
                               int32_t length_min) {
    return pv_forecast->values ? mean_at(pv_forecast, slot_of(pv_forecast, lead_min),
                                         slot_of(pv_forecast, lead_min + length_min - 1))
                               : MRDP_NO_FORECAST;
}

void mrdp_read_past_forecasts(const mrdp_pv_forecast *pv_forecast, mrdp_past_pv *days,
                              int32_t lead_min, int32_t length_min) {
    const int32_t first = pv_forecast->values ? slot_of(pv_forecast, lead_min) : 0;
    const int32_t last =
        pv_forecast->values ? slot_of(pv_forecast, mrdp_in_day(lead_min + length_min - 1)) : 0;
    for (int32_t day = 0, back = DAY_SLOTS; day < days->days; day++, back += DAY_SLOTS) {
        days->forecast[day] = pv_forecast->values ? mean_at(pv_forecast, first - back, last - back)
                                                  : MRDP_NO_FORECAST;
    }
}

void mrdp_read_pv_block(const mrdp_pv_forecast *pv_forecast, const mrdp_history *history,
                        uint32_t minute, int32_t block, mrdp_past_pv *days) {
    const int32_t lead_min = block * MRDP_BLOCK_MIN;
    const mrdp_span span = mrdp_span_of(lead_min + mrdp_first_sampled(minute), MRDP_BLOCK_MIN);
    days->days = mrdp_history_days(history);
    for (int32_t day = 0; day < days->days; day++) {
        days->pv_w[day] = mrdp_history_mean(history, day, span, offsetof(mrdp_sample, pv_w));
    }
    mrdp_read_past_forecasts(pv_forecast, days, lead_min + MRDP_BLOCK_MIN / 4, MRDP_BLOCK_MIN / 2);
}

/* Totals over the past days that have a forecast. */
typedef struct {
    int32_t count;
    int32_t pv_w;
    int32_t forecast;
    int32_t best_forecast;
    int32_t yield; /* Watts for each unit of the forecast; YIELD_BITS. */
} totals;

static totals totals_of(const mrdp_pv_forecast *pv_forecast, const mrdp_past_pv *days) {
    totals sum = {0};
    for (int32_t day = 0; day < days->days; day++) {
        if (days->forecast[day] >= 0) {
            sum.count++;
            sum.pv_w += days->pv_w[day];
            sum.forecast += days->forecast[day];
            sum.best_forecast = max32(sum.best_forecast, days->forecast[day]);
        }
    }
    /* Put a floor under the forecast, so that values near zero at dusk cannot give a huge yield. */
    const uint32_t forecast =
        (uint32_t)max32(sum.forecast, sum.count * pv_forecast->min_forecast) + (sum.count == 0);
    sum.yield = (int32_t)minu32(((uint32_t)sum.pv_w << YIELD_BITS) / forecast, MAX_YIELD);
    return sum;
}

static int32_t watts(const totals *sum, int32_t forecast) {
    const int32_t power_w = mrdp_scale(forecast, sum->yield, YIELD_BITS);
    return clamp32(power_w, -MRDP_MAX_READING_W, MRDP_MAX_READING_W);
}

int32_t mrdp_correct_past_pv(const mrdp_pv_forecast *pv_forecast, mrdp_past_pv *days,
                             int32_t forecast) {
    int32_t most_w = 0;
    for (int32_t day = 0; day < days->days; day++) {
        most_w = max32(most_w, days->pv_w[day]);
    }
    if (forecast < 0 || most_w == 0) {
        return most_w;
    }
    const totals sum = totals_of(pv_forecast, days);
    if (sum.count < 2) {
        return most_w;
    }
    for (int32_t day = 0; day < days->days; day++) {
        int32_t *pv_w = &days->pv_w[day];
        const int32_t then = days->forecast[day];
        const int32_t change_w =
            then >= 0 ? watts(&sum, forecast - then) : watts(&sum, forecast) - *pv_w;
        *pv_w = clamp32(*pv_w + (change_w * pv_forecast->confidence >> MRDP_CONFIDENCE_BITS), 0,
                        MRDP_MAX_READING_W);
    }
    const int32_t better_w = watts(&sum, max32(0, forecast - sum.best_forecast));
    return min32(most_w + (better_w * pv_forecast->confidence >> MRDP_CONFIDENCE_BITS),
                 MRDP_MAX_READING_W);
}

/* Regresses the past week's PV on its calibrated forecast, with each block's mean removed.
 * Confidence rises from 0 at a slope of 2/8 to 1 at 5/8. A weak prior pulls the slope toward 1, as
 * a week of similar days is no evidence against the forecast. */
static int32_t confidence_of(const mrdp_pv_forecast *pv_forecast, const mrdp_history *history,
                             uint32_t minute) {
    int64_t covariance = 0;
    int64_t variance = 0;
    for (int32_t block = 0; block < MRDP_BLOCKS; block++) {
        mrdp_past_pv days;
        mrdp_read_pv_block(pv_forecast, history, minute, block, &days);
        const totals sum = totals_of(pv_forecast, &days);
        if (sum.count < 2 || sum.pv_w == 0) {
            continue;
        }
        const int32_t mean_w = mrdp_mean(sum.pv_w, sum.count);
        const int32_t mean_forecast = mrdp_mean(sum.forecast, sum.count);
        const int64_t prior = (int64_t)mean_w * sum.pv_w >> PRIOR_BITS;
        covariance += prior;
        variance += prior;
        for (int32_t day = 0; day < days.days; day++) {
            if (days.forecast[day] >= 0) {
                const int64_t change_w = watts(&sum, days.forecast[day] - mean_forecast);
                covariance += change_w * (days.pv_w[day] - mean_w);
                variance += change_w * change_w;
            }
        }
    }
    int64_t excess = (8 * covariance - 2 * variance) * (1 << MRDP_CONFIDENCE_BITS);
    int32_t confidence = 0;
    for (; variance > 0 && excess >= 3 * variance && confidence < 1 << MRDP_CONFIDENCE_BITS;
         confidence++) {
        excess -= 3 * variance;
    }
    return confidence;
}

static int32_t brightest(const mrdp_pv_forecast *pv_forecast, int32_t first_slot, int32_t slots) {
    int32_t most = MRDP_NO_FORECAST;
    for (int32_t slot = first_slot; slot < first_slot + slots; slot++) {
        most = max32(most, value_at(pv_forecast, slot));
    }
    return most;
}

mrdp_pv_forecast mrdp_pv_forecast_at(const mrdp_weather *weather, const mrdp_history *history,
                                     uint32_t minute) {
    const mrdp_pv_forecast unused = {0};
    if (!weather || minute - weather->start_minute >= MRDP_WEATHER_SLOTS * MRDP_WEATHER_SLOT_MIN) {
        return unused;
    }
    mrdp_pv_forecast pv_forecast = {.values = weather->values,
                                    .now_min = (int32_t)(minute - weather->start_minute)};
    const int32_t now = slot_of(&pv_forecast, 0);
    const int32_t past =
        brightest(&pv_forecast, now - MRDP_MAX_DAYS * DAY_SLOTS, MRDP_MAX_DAYS * DAY_SLOTS);
    const int32_t ahead = brightest(&pv_forecast, now, 2 * DAY_SLOTS);
    if (past <= 0 || ahead < 0 || ahead > past << IMPLAUSIBLE_BITS) {
        return unused;
    }
    pv_forecast.min_forecast = (past >> MIN_FORECAST_BITS) + 1;
    pv_forecast.confidence = confidence_of(&pv_forecast, history, minute);
    return pv_forecast.confidence > 0 ? pv_forecast : unused;
}
