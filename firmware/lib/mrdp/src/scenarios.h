/* The stochastic planner's scenarios: each day of the history, adjusted to current conditions. */
#ifndef MRDP_SCENARIOS_H
#define MRDP_SCENARIOS_H

#include "grid.h"
#include "weather.h"

#define MRDP_FIRST_SCENARIOS 16

/* The adjustments that turn one past day into a scenario. Gains have 10 fraction bits. */
typedef struct {
    int32_t load_gain; /* For a lasting change in demand. */
    /* The last hour's demand, less that of the hour before the past day began. */
    int32_t load_rise_w;
    int32_t pv_gain;     /* For a lasting change in PV. */
    int32_t pv_gain_now; /* For today's weather. */
} mrdp_update;

typedef struct {
    mrdp_history history;
    uint32_t minute;
    int32_t days;
    const int16_t *weekly_w; /* The weekly load profile, or NULL. */
    int32_t offset_min;      /* Wall clock less UTC, now. */
    int32_t change_lead_min; /* Lead of a clock change within a week, or INT32_MAX. */
    int32_t change_min;      /* By how much. */
    mrdp_pv_forecast pv_forecast;
    mrdp_sample now;
    /* The most that any past day differed from `now` at this time of day. */
    mrdp_sample max_deviation;
    mrdp_update updates[MRDP_MAX_DAYS];
} mrdp_scenarios;

/* The history must hold a day. */
void mrdp_scenarios_start(mrdp_scenarios *scenarios, const mrdp *controller);

/* Writes a stage's mean demand and PV in each scenario to `samples`, newest day first. */
void mrdp_stage_scenarios(const mrdp_scenarios *scenarios, int32_t lead_min, int32_t length_min,
                          mrdp_sample *samples);

/* MRDP_FIRST_SCENARIOS equally likely net loads for the minute that starts now. */
void mrdp_first_minute_scenarios(const mrdp_history *history, const mrdp_rules *rules,
                                 int32_t *nets_w);

#endif
