/* The simulated battery and inverter, a minute at a time. See docs/design/plant.md.
 * mrdp/simulation/plant.py fills it in from a site, and repeats these layouts. */
#ifndef HOST_PLANT_H
#define HOST_PLANT_H

#include <stdbool.h>
#include <stdint.h>

/* A loss curve's points and one far beyond them, each way, and zero. */
#define HOST_MAX_CORNERS (2 * (12 + 1) + 1)

/* Powers are on the AC side, and positive discharges, unless they are a rate of the cells. */
typedef struct {
    double energy_wh;

    double low_w; /* The last command, and the minutes that it still holds for. */
    double high_w;
    double left_min;

    double floor_wh;
    double max_wh;
    double max_charge_w;
    double max_discharge_w;
    double charge_efficiency;
    double discharge_efficiency;
    double standby_w;
    double taper_share; /* A minute's charge is at most this much of the way to the limit; or 0. */
    double taper_limit_wh;
    double corners_ac_w[HOST_MAX_CORNERS];
    double corners_cell_w[HOST_MAX_CORNERS];
    int32_t corners; /* Of the loss curve. With none, the efficiencies hold. */

    bool can_curtail;
    double max_ac_w;
    double max_export_w;
    double battery_export_w;
    double charging_import_w;
    double held_import_w;
} host_plant;

/* The prices matter only to an inverter that can curtail. */
typedef struct {
    double load_w;
    double pv_w;
    double import_price;
    double export_price;
} host_minute;

typedef struct {
    double battery_w; /* Less the standby draw. */
    double pv_w;      /* After curtailment. */
} host_flow;

/* Follows the net load within the band, then the grid's rules, then the battery's own limits. */
host_flow host_plant_step(host_plant *plant, host_minute minute);

#endif
