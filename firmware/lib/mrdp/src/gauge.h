/* Validates the stored-energy reading (the gauge), and estimates the energy when it is bad. */
#ifndef MRDP_GAUGE_H
#define MRDP_GAUGE_H

#include "mrdp.h"

/* The reading, clamped to the capacity, or -1 if it is outside the plausible range. */
int32_t mrdp_gauge_mwh(const mrdp_battery *battery, int32_t energy_mwh);

/* The best estimate of the stored energy; negative if it is unknown. */
int32_t mrdp_estimated_mwh(const mrdp_battery *battery, const mrdp_record *state);

/* Updates `state` with a new reading. `battery_w` is the power that the battery is assumed to have
 * delivered in the last minute. Returns the gauge's bits of the record's flags. */
uint32_t mrdp_apply_reading(const mrdp_tables *tables, mrdp_record *state, int32_t reading_mwh,
                            uint32_t elapsed_min, int32_t battery_w);

#endif
