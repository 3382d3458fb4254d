/* The stages of a stochastic plan. Each ends on a multiple of its length on the wall clock. So
 * stages line up with price changes, and the plan barely shifts from one minute to the next. */
#ifndef MRDP_STAGES_H
#define MRDP_STAGES_H

#include "mrdp.h"

/* An iterator from the last stage back to the second. The first minute is left to band.c. */
typedef struct {
    int32_t lead_min; /* Minutes until the current stage starts. */
    int32_t length_min;
    const mrdp_horizon *horizon;
    uint32_t sub;
    int32_t starts_min[MRDP_MAX_SUB_HORIZONS];
} mrdp_stages;

/* An iterator at the horizon's end. A horizon of about a day is extended to cover the prices that
 * are published, `published_min` ahead, up to two days. */
mrdp_stages mrdp_stages_at(const mrdp_horizon *horizon, uint32_t wall_minute,
                           int32_t published_min);

/* Moves to the stage before. False once there is none. */
bool mrdp_stage_before(mrdp_stages *stages);

#endif
