/* The six-regressor recursive forecast of Appendix C, produced a run of minutes at a time. */
#ifndef MRDP_FORECAST_H
#define MRDP_FORECAST_H

#include "history.h"

/* The recursion of one series. */
typedef struct {
    const mrdp_regression *weights;
    const uint8_t *day;     /* This series a day before the next minute, in the history. */
    const uint8_t *week;    /* A week before, or as many days as are held. */
    const uint8_t *profile; /* Its profile entry for the next minute. */
    int32_t last_w;
    int32_t carry; /* The terms of the next minute that are already known; MRDP_WEIGHT_BITS. */
} mrdp_recursion;

typedef struct {
    const mrdp_tables *tables;
    const mrdp_history *history;
    uint32_t start_minute;
    uint32_t lead_min;
    uint32_t seek_at_min; /* The lead at which a pointer wraps, or the clock changes. */
    mrdp_recursion load;
    mrdp_recursion pv;
} mrdp_forecaster;

typedef struct {
    int32_t load;
    int32_t pv;
} mrdp_watt_minutes;

/* Starts at the minute after the newest sample. The history must hold a day. */
void mrdp_forecast_start(mrdp_forecaster *forecaster, const mrdp_tables *tables,
                         const mrdp_history *history, uint32_t start_minute);

/* The totals of the next `length_min` minutes. The forecast ends after a day. */
mrdp_watt_minutes mrdp_forecast_next(mrdp_forecaster *forecaster, uint32_t length_min);

#endif
