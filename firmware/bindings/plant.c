/* The simulated battery and inverter, a minute at a time. */
#include "plant.h"

#define HOUR_MIN 60

static double least(double a, double b) {
    return b < a ? b : a;
}

static double most(double a, double b) {
    return b > a ? b : a;
}

static double interpolate(double x, const double *xs, const double *ys, int32_t count) {
    int32_t end = 1;
    while (end < count - 1 && xs[end] < x) {
        end++;
    }
    return ys[end] + (x - xs[end]) * (ys[end] - ys[end - 1]) / (xs[end] - xs[end - 1]);
}

static double cell_w_of(const host_plant *plant, double ac_w) {
    if (plant->corners) {
        return interpolate(ac_w, plant->corners_ac_w, plant->corners_cell_w, plant->corners);
    }
    return ac_w > 0 ? ac_w / plant->discharge_efficiency : ac_w * plant->charge_efficiency;
}

static double ac_w_of(const host_plant *plant, double cell_w) {
    if (plant->corners) {
        return interpolate(cell_w, plant->corners_cell_w, plant->corners_ac_w, plant->corners);
    }
    return cell_w > 0 ? cell_w * plant->discharge_efficiency : cell_w / plant->charge_efficiency;
}

/* Moves as much of an AC power as the cells can, and returns that much. */
static double convert(host_plant *plant, double ac_w) {
    double cell_w = 0;
    if (ac_w > 0) {
        const double stored_w = HOUR_MIN * (plant->energy_wh - plant->floor_wh);
        cell_w = most(0, least(least(cell_w_of(plant, ac_w), plant->max_discharge_w), stored_w));
    } else if (ac_w < 0) {
        double room_wh = plant->max_wh - plant->energy_wh;
        if (plant->taper_share > 0) {
            const double to_limit_wh = plant->taper_limit_wh - plant->energy_wh;
            room_wh = least(room_wh, plant->taper_share * to_limit_wh);
        }
        const double rate_w = least(plant->max_charge_w, HOUR_MIN * room_wh);
        cell_w = least(0, most(cell_w_of(plant, ac_w), -rate_w));
    }
    plant->energy_wh -= cell_w / HOUR_MIN;
    return cell_w == 0 ? 0 : ac_w_of(plant, cell_w);
}

/* `spare_w` is the AC output left after PV. If negative, that much PV is lost unless stored. */
static double apply_grid_limits(const host_plant *plant, double battery_w, double net_w,
                                double pv_w, double spare_w) {
    if (battery_w > 0) {
        battery_w = least(battery_w, most(0, net_w + plant->battery_export_w));
    } else {
        battery_w = most(battery_w, least(least(0, net_w - plant->charging_import_w), spare_w));
        battery_w = most(battery_w, -plant->max_ac_w - pv_w);
    }
    battery_w = most(battery_w, least(net_w - plant->held_import_w, spare_w));
    return least(battery_w, most(0, spare_w));
}

host_flow host_plant_step(host_plant *plant, host_minute minute) {
    if (--plant->left_min < 0) {
        plant->low_w = plant->high_w = 0;
    }
    double export_w = plant->max_export_w;
    double pv_w = minute.pv_w;
    if (plant->can_curtail) {
        export_w = minute.export_price < 0 ? 0 : export_w;
        pv_w = minute.import_price < 0 && minute.export_price <= 0 ? 0 : pv_w;
    }
    double net_w = minute.load_w - pv_w;
    double battery_w = net_w < plant->low_w ? plant->low_w : least(net_w, plant->high_w);

    /* From here on, standby power counts as load. An active battery supplies it on top of its
     * command. */
    const double load_w = minute.load_w + plant->standby_w;
    net_w += plant->standby_w;
    battery_w += battery_w != 0 ? plant->standby_w : 0;

    /* The most that PV and battery can deliver together. */
    const double output_w = least(load_w + export_w, plant->max_ac_w);
    battery_w = apply_grid_limits(plant, battery_w, net_w, pv_w, output_w - pv_w);
    battery_w = convert(plant, battery_w);
    return (host_flow){battery_w - plant->standby_w, least(pv_w, most(0, output_w - battery_w))};
}
