/* The external PV forecast, and how it corrects the PV of past days. */
#ifndef MRDP_WEATHER_H
#define MRDP_WEATHER_H

#include "history.h"

#define MRDP_CONFIDENCE_BITS 6
#define MRDP_NO_FORECAST (-1)

/* The forecast as a step sees it. */
typedef struct {
    const uint16_t *values; /* NULL where it is not used. */
    int32_t now_min;        /* Since the first slot started. */
    int32_t min_forecast;   /* The floor on forecasts when the yield is computed. */
    int32_t confidence;     /* The weight of its corrections, from 0 to 1. */
} mrdp_pv_forecast;

/* The PV and its forecast at one time of day on each past day, newest first. */
typedef struct {
    int32_t days;
    int32_t pv_w[MRDP_MAX_DAYS];
    int32_t forecast[MRDP_MAX_DAYS]; /* Or MRDP_NO_FORECAST. */
} mrdp_past_pv;

/* Prepares `weather`, which may be NULL, for a step. Its confidence depends on how well it has
 * predicted the PV in the history. */
mrdp_pv_forecast mrdp_pv_forecast_at(const mrdp_weather *weather, const mrdp_history *history,
                                     uint32_t minute);

/* The mean of the forecast at the start and at the end of some minutes, or MRDP_NO_FORECAST. */
int32_t mrdp_pv_forecast_ahead(const mrdp_pv_forecast *pv_forecast, int32_t lead_min,
                               int32_t length_min);

/* Fills in the forecasts of `days` for a span that starts `lead_min` ahead, under a day. */
void mrdp_read_past_forecasts(const mrdp_pv_forecast *pv_forecast, mrdp_past_pv *days,
                              int32_t lead_min, int32_t length_min);

/* Corrects each past day's PV to what it would have been under `forecast`. Returns a cap for PV:
 * the highest of the past days, raised if `forecast` is higher than all of theirs. */
int32_t mrdp_correct_past_pv(const mrdp_pv_forecast *pv_forecast, mrdp_past_pv *days,
                             int32_t forecast);

/* Reads each past day's PV and forecast over one of the day's MRDP_BLOCKS blocks. */
#define MRDP_BLOCK_MIN 120
#define MRDP_BLOCKS (MRDP_DAY_MIN / MRDP_BLOCK_MIN)
void mrdp_read_pv_block(const mrdp_pv_forecast *pv_forecast, const mrdp_history *history,
                        uint32_t minute, int32_t block, mrdp_past_pv *days);

#endif
