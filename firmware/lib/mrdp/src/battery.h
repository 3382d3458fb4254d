/* The battery's power limits and energy balance. */
#ifndef MRDP_BATTERY_H
#define MRDP_BATTERY_H

#include "site.h"

/* AC watts; positive discharges. */
typedef struct {
    int32_t low_w;
    int32_t high_w;
} mrdp_band;

/* Convert between AC watts and cell power, which has MRDP_POWER_BITS fraction bits. */
int32_t mrdp_cell_power(const mrdp_battery *battery, int32_t ac_w);
int32_t mrdp_ac_power_w(const mrdp_battery *battery, int32_t cell_power);

/* The powers that the battery can sustain for a minute. Outside the usable range, only powers that
 * move it back toward the range are allowed. */
mrdp_band mrdp_allowed_band(const mrdp_tables *tables, int32_t energy_mwh);

/* The limiter: the nearest band to `wanted` that the battery and the grid switches allow. It takes
 * no other input from the planner, so no bad price, forecast or wear table can defeat it. */
mrdp_band mrdp_limit(const mrdp_tables *tables, int32_t energy_mwh, mrdp_band wanted);

/* Shrinks `band` toward zero until it is safe if the battery really holds `reading_mwh`. A negative
 * reading means that the energy is unknown, and allows only rest. */
mrdp_band mrdp_limit_to_reading(const mrdp_tables *tables, int32_t reading_mwh, mrdp_band band);

/* How long either edge of a limited band can be held without leaving the usable range. */
uint16_t mrdp_valid_min(const mrdp_tables *tables, int32_t energy_mwh, mrdp_band band);

/* The stored energy after a minute at an AC power. */
int32_t mrdp_energy_after_mwh(const mrdp_battery *battery, int32_t energy_mwh, int32_t power_w);

#endif
