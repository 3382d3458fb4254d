/* The battery and the grid connection: what power is allowed, and what it does. */
#ifndef MRDP_BATTERY_H
#define MRDP_BATTERY_H

#include "fixed.h"
#include "mrdp.h"

/* AC watts; positive discharges. */
typedef struct {
    int32_t low_w;
    int32_t high_w;
} mrdp_band;

/* The battery powers, in rising order, at which the price of one more watt changes. */
enum {
    MRDP_KINK_FLOOR,   /* Below it, imports break a grid rule. */
    MRDP_KINK_NET,     /* Above it, the home exports. */
    MRDP_KINK_CURTAIL, /* Above it, PV is curtailed. */
    MRDP_KINK_CEILING, /* Above it, the battery's own exports break a grid rule. */
    MRDP_KINKS,
};

static inline void mrdp_grid_kinks(const mrdp_grid *grid, int32_t net_w, int32_t *kinks_w) {
    int32_t floor_w = net_w - grid->max_import_w;
    int32_t curtail_w = net_w + grid->max_export_w;
    int32_t ceiling_w = max32(0, grid->allow_battery_export ? curtail_w : net_w);
    kinks_w[MRDP_KINK_FLOOR] =
        grid->allow_grid_charging ? floor_w : max32(floor_w, min32(0, net_w));
    kinks_w[MRDP_KINK_NET] = net_w;
    kinks_w[MRDP_KINK_CURTAIL] = min32(curtail_w, ceiling_w);
    kinks_w[MRDP_KINK_CEILING] = ceiling_w;
}

/* What the inverter's own grid rules leave of a command, at one net load. */
mrdp_band mrdp_grid_band(const mrdp_grid *grid, int32_t net_w);

/* Between AC watts and cell watts with MRDP_POWER_BITS. */
int32_t mrdp_cell_power(const mrdp_battery *battery, int32_t ac_w);
int32_t mrdp_ac_power_w(const mrdp_battery *battery, int32_t cell_power);

/* The powers that can be held for a minute. Outside the usable range they all lead back to it. */
mrdp_band mrdp_allowed_band(const mrdp_battery *battery, int32_t energy_mwh);

/* The limiter: the nearest band to `wanted` that the battery and the grid switches allow. It uses
 * nothing from the planner, so no price, forecast or wear table can lead past it. */
mrdp_band mrdp_limit(const mrdp_tables *tables, int32_t energy_mwh, mrdp_band wanted);

/* `band`, drawn toward rest as far as a gauge's reading needs. A negative one allows only rest. */
mrdp_band mrdp_narrow(const mrdp_battery *battery, int32_t reading_mwh, mrdp_band band);

/* How long either edge of a limited band can be held without leaving the usable range. */
uint16_t mrdp_valid_min(const mrdp_battery *battery, int32_t energy_mwh, mrdp_band band);

/* The stored energy after a minute of following `net_w` within `band`. */
int32_t mrdp_energy_after_mwh(const mrdp_tables *tables, int32_t energy_mwh, mrdp_band band,
                              int32_t net_w);

#endif
