/* The grid connection and the inverter: where the price of one more battery watt changes. */
#include "grid.h"

void mrdp_set_tiers(mrdp_tiers *tiers, const mrdp_battery *battery, mrdp_price price,
                    int32_t barrier) {
    if (price.buy == tiers->price.buy && price.sell == tiers->price.sell) {
        return;
    }
    const int32_t ac_price[MRDP_TIERS] = {barrier, price.buy, price.sell, 0, -barrier};
    tiers->price = price;
    for (int i = 0; i < MRDP_TIERS; i++) {
        tiers->discharge[i] =
            mrdp_scale(ac_price[i], battery->discharge.ac_per_cell, MRDP_EFFICIENCY_BITS);
        tiers->charge[MRDP_KINKS - i] =
            -mrdp_scale(ac_price[i], battery->charge.ac_per_cell, MRDP_EFFICIENCY_BITS);
    }
}

mrdp_rules mrdp_rules_at(const mrdp_tables *tables, mrdp_price price) {
    const mrdp_extras *extras = mrdp_extras_of(tables);
    mrdp_rules rules = {tables->grid, extras->max_ac_w ? extras->max_ac_w : MRDP_NO_LIMIT_W, 0};
    if (extras->can_curtail && price.sell < 0) {
        rules.grid.max_export_w = 0;
        rules.curtail_flags |= MRDP_FLAG_HOLD_EXPORTS;
    }
    if (extras->can_curtail && price.buy < 0 && price.sell <= 0) {
        rules.curtail_flags |= MRDP_FLAG_HOLD_PV;
    }
    return rules;
}

void mrdp_kinks(const mrdp_rules *rules, int32_t net_w, int32_t pv_w, int32_t *kinks_w) {
    mrdp_grid_kinks(&rules->grid, net_w, kinks_w);
    if (rules->max_ac_w == MRDP_NO_LIMIT_W) {
        return;
    }
    /* PV has priority on a hybrid inverter. PV above its AC limit is lost unless it is stored. */
    const int32_t spare_w = rules->max_ac_w - pv_w;
    const int32_t floor_w = max32(kinks_w[MRDP_KINK_FLOOR], -rules->max_ac_w - pv_w);
    kinks_w[MRDP_KINK_NET] = min32(net_w, spare_w);
    kinks_w[MRDP_KINK_FLOOR] = min32(floor_w, kinks_w[MRDP_KINK_NET]);
    kinks_w[MRDP_KINK_CURTAIL] = min32(kinks_w[MRDP_KINK_CURTAIL], spare_w);
    kinks_w[MRDP_KINK_CEILING] = min32(kinks_w[MRDP_KINK_CEILING], max32(0, spare_w));
}

mrdp_band mrdp_inverter_band(const mrdp_rules *rules, int32_t net_w, int32_t pv_w) {
    int32_t kinks_w[MRDP_KINKS];
    mrdp_kinks(rules, net_w, pv_w, kinks_w);
    /* Only a load-following inverter discharges by itself to keep within the import limit. */
    const int32_t floor_w = kinks_w[MRDP_KINK_FLOOR];
    return (mrdp_band){rules->grid.follows_load ? floor_w : min32(0, floor_w),
                       kinks_w[MRDP_KINK_CEILING]};
}
