/* The grid connection and the inverter: where the price of one more battery watt changes. */
#ifndef MRDP_GRID_H
#define MRDP_GRID_H

#include "battery.h"

/* The kinks: the battery's AC powers, in rising order, at which that price changes. The ranges of
 * power below, between and above them are called tiers. */
enum {
    MRDP_KINK_FLOOR,   /* Below it, imports break a rule. */
    MRDP_KINK_NET,     /* Above it, the home exports. */
    MRDP_KINK_CURTAIL, /* Above it, PV is curtailed. */
    MRDP_KINK_CEILING, /* Above it, the battery's own output breaks a rule. */
    MRDP_KINKS,
};

#define MRDP_TIERS (MRDP_KINKS + 1)

/* The grid and inverter limits for a minute or a stage, which depend on its prices. */
typedef struct {
    mrdp_grid grid;
    int32_t max_ac_w;
    uint16_t curtail_flags; /* MRDP_FLAG_HOLD_EXPORTS and MRDP_FLAG_HOLD_PV. */
} mrdp_rules;

/* What a unit of energy at the cells earns in each tier, in price units. */
typedef struct {
    mrdp_price price;              /* The price that they were computed for. */
    int32_t discharge[MRDP_TIERS]; /* In rising order of battery power. */
    int32_t charge[MRDP_TIERS];    /* In falling order, and negative where charging costs money. */
} mrdp_tiers;

/* The initial value, which matches no price. */
#define MRDP_NO_TIERS ((mrdp_tiers){.price = {MRDP_NO_PRICE, MRDP_NO_PRICE}})

/* Does nothing if the tiers are for this price already. */
void mrdp_set_tiers(mrdp_tiers *tiers, const mrdp_battery *battery, mrdp_price price,
                    int32_t barrier);

/* What one more unit out of the cells, or one fewer into them, earns in a tier. */
static inline int32_t mrdp_tier_price(const mrdp_tiers *tiers, bool discharges, int tier) {
    return discharges ? tiers->discharge[tier] : -tiers->charge[MRDP_KINKS - tier];
}

/* Whether the cost is convex for every net load. The wear tables are convex by construction. */
static inline bool mrdp_is_convex(mrdp_price price) {
    return price.buy >= price.sell && price.sell >= 0;
}

static inline int32_t mrdp_clip_net(int32_t net_w) {
    return clamp32(net_w, -MRDP_MAX_NET_W, MRDP_MAX_NET_W);
}

/* The kinks from the grid connection alone. The paper's controller uses only these. */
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

mrdp_rules mrdp_rules_at(const mrdp_tables *tables, mrdp_price price);

/* The sample with its PV set to zero, if the rules curtail all PV. */
static inline mrdp_sample mrdp_after_curtailment(const mrdp_rules *rules, mrdp_sample sample) {
    return (mrdp_sample){sample.load_w,
                         (rules->curtail_flags & MRDP_FLAG_HOLD_PV) ? 0 : sample.pv_w};
}

/* The kinks from the grid connection and from a hybrid inverter's AC limit. */
void mrdp_kinks(const mrdp_rules *rules, int32_t net_w, int32_t pv_w, int32_t *kinks_w);

/* The range of battery power that the inverter itself allows, whatever it is commanded. */
mrdp_band mrdp_inverter_band(const mrdp_rules *rules, int32_t net_w, int32_t pv_w);

#endif
