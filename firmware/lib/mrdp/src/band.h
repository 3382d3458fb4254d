/* The decision of a stochastic plan. */
#ifndef MRDP_BAND_H
#define MRDP_BAND_H

#include "history.h"
#include "stage_cost.h"

/* The marginal value of stored energy: `in` when charging, and `out` (>= `in`) when discharging. */
typedef struct {
    int32_t in;
    int32_t out;
} mrdp_energy_value;

/* The best band or set-point within `allowed`. `model` must be set to the first minute. */
mrdp_band mrdp_choose_band(const mrdp_cost_model *model, const mrdp_history *history,
                           mrdp_energy_value value, mrdp_band allowed, int32_t previous_w);

#endif
