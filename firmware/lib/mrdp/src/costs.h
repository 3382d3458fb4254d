/* The stage cost of eq. 12, as the saving of each further action. */
#ifndef MRDP_COSTS_H
#define MRDP_COSTS_H

#include "battery.h"

#define MRDP_TIERS (MRDP_KINKS + 1)

/* What a unit of energy at the cells earns between each two kinks, in price units. */
typedef struct {
    mrdp_price price;              /* What the rest was worked out from. */
    int32_t discharge[MRDP_TIERS]; /* In rising order of battery power. */
    int32_t charge[MRDP_TIERS];    /* In falling order, and negative where charging costs money. */
} mrdp_tiers;

/* The actions of a stage, counted in levels: positive discharges. `saving[b]` is the cost of the
 * action one nearer to zero, less the cost of `b`. `saving[0]` is spare. */
typedef struct {
    int32_t *saving;
    int32_t charges;
    int32_t discharges;
} mrdp_stage;

/* Savings at or under these are not worth working out. Valid only where the cost is convex. */
typedef struct {
    int32_t charge;
    int32_t discharge;
} mrdp_cutoff;

#define MRDP_NO_CUTOFF ((mrdp_cutoff){INT32_MIN, INT32_MIN})

void mrdp_set_tiers(mrdp_tiers *tiers, const mrdp_tables *tables, mrdp_price price);

/* Whether the cost is convex for every net load. The wear tables are convex by construction. */
static inline bool mrdp_is_convex(mrdp_price price) {
    return price.buy >= price.sell && price.sell >= 0;
}

/* Fills in `stage`, whose `saving` must have room for every action of `sub`. */
void mrdp_cost_stage(mrdp_stage *stage, const mrdp_tables *tables, const mrdp_sub_horizon *sub,
                     const mrdp_tiers *tiers, int32_t net_w, mrdp_cutoff cutoff);

#endif
