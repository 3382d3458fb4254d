/* The battery model, and the limiter that keeps every command within the battery's limits. */
#include "battery.h"

/* A battery outside its usable range is moved back at a rate of its capacity per this many
 * hours. */
#define RECOVERY_HOURS 4

/* One milliwatt-hour a minute is 0.06 W. */
#define MWH_BITS 24
#define POWER_PER_MWH ((int32_t)((6LL << (MRDP_POWER_BITS + MWH_BITS)) / 100))
#define MWH_PER_POWER ((int32_t)((100LL << (MWH_BITS - MRDP_POWER_BITS)) / 6))

static const mrdp_direction *direction_of(const mrdp_battery *battery, int32_t power) {
    return power < 0 ? &battery->charge : &battery->discharge;
}

int32_t mrdp_cell_power(const mrdp_battery *battery, int32_t ac_w) {
    int32_t factor = direction_of(battery, ac_w)->cell_per_ac;
    return mrdp_scale(ac_w, factor, MRDP_EFFICIENCY_BITS - MRDP_POWER_BITS);
}

int32_t mrdp_ac_power_w(const mrdp_battery *battery, int32_t cell_power) {
    int32_t factor = direction_of(battery, cell_power)->ac_per_cell;
    return mrdp_scale(cell_power, factor, MRDP_EFFICIENCY_BITS + MRDP_POWER_BITS);
}

/* The most whole AC watts that move no more than `energy_mwh` in a minute. */
static int32_t fastest_w(const mrdp_direction *direction, int32_t energy_mwh) {
    int64_t power = ((int64_t)max32(0, energy_mwh) * POWER_PER_MWH) >> MWH_BITS;
    int32_t limit = direction->max_cell_w << MRDP_POWER_BITS;
    power = power < limit ? power : limit;
    return (int32_t)((power * direction->ac_per_cell) >> (MRDP_EFFICIENCY_BITS + MRDP_POWER_BITS));
}

static int32_t recovery_w(const mrdp_battery *battery, const mrdp_direction *direction,
                          int32_t outside_mwh) {
    int32_t gentle_mwh = mrdp_mean(battery->capacity_mwh, RECOVERY_HOURS * 60);
    /* The extra watt makes up for rounding down, so that the range is actually reached. */
    return fastest_w(direction, min32(outside_mwh, gentle_mwh)) + 1;
}

mrdp_band mrdp_allowed_band(const mrdp_tables *tables, int32_t energy_mwh) {
    const mrdp_battery *battery = &tables->battery;
    int32_t usable_mwh = energy_mwh - battery->min_mwh;
    int32_t room_mwh = battery->max_mwh - energy_mwh;
    mrdp_band band = {-fastest_w(&battery->charge, room_mwh),
                      fastest_w(&battery->discharge, energy_mwh - mrdp_floor_mwh(tables))};
    if (usable_mwh < 0) {
        band.high_w = max32(band.low_w, -recovery_w(battery, &battery->charge, -usable_mwh));
    } else if (room_mwh < 0) {
        band.low_w = min32(band.high_w, recovery_w(battery, &battery->discharge, -room_mwh));
    }
    return band;
}

mrdp_band mrdp_limit(const mrdp_tables *tables, int32_t energy_mwh, mrdp_band wanted) {
    const mrdp_band allowed = mrdp_allowed_band(tables, energy_mwh);
    const mrdp_grid *grid = &tables->grid;
    mrdp_band band;
    band.low_w = clamp32(wanted.low_w, allowed.low_w, allowed.high_w);
    band.high_w = clamp32(wanted.high_w, band.low_w, allowed.high_w);
    if (!grid->follows_load) {
        band.high_w = band.low_w;
        return band;
    }
    /* A band that includes zero never forces the battery to charge from the grid or to export, so
     * it obeys these switches even if the inverter does not know of them. */
    if (!grid->allow_grid_charging) {
        band.high_w = max32(band.high_w, 0);
    }
    if (!grid->allow_battery_export) {
        band.low_w = min32(band.low_w, 0);
    }
    return band;
}

mrdp_band mrdp_limit_to_reading(const mrdp_tables *tables, int32_t reading_mwh, mrdp_band band) {
    const mrdp_battery *battery = &tables->battery;
    if (reading_mwh < 0) {
        return (mrdp_band){0, 0};
    }
    const int32_t low_w = -fastest_w(&battery->charge, battery->max_mwh - reading_mwh);
    const int32_t high_w = fastest_w(&battery->discharge, reading_mwh - mrdp_floor_mwh(tables));
    return (mrdp_band){clamp32(band.low_w, low_w, high_w), clamp32(band.high_w, low_w, high_w)};
}

uint16_t mrdp_valid_min(const mrdp_tables *tables, int32_t energy_mwh, mrdp_band band) {
    const mrdp_battery *battery = &tables->battery;
    const int32_t room_mwh = mrdp_mean(battery->max_mwh - energy_mwh, MRDP_COMMAND_VALID_MIN);
    const int32_t usable_mwh =
        mrdp_mean(energy_mwh - mrdp_floor_mwh(tables), MRDP_COMMAND_VALID_MIN);
    const bool can_last = -band.low_w <= fastest_w(&battery->charge, room_mwh) &&
                          band.high_w <= fastest_w(&battery->discharge, usable_mwh);
    return can_last ? MRDP_COMMAND_VALID_MIN : 1;
}

int32_t mrdp_energy_after_mwh(const mrdp_battery *battery, int32_t energy_mwh, int32_t power_w) {
    return energy_mwh - mrdp_scale(mrdp_cell_power(battery, power_w), MWH_PER_POWER, MWH_BITS);
}
