/* The stage cost of eq. 12 for the paper's controller, as the saving of each further action. */
#ifndef MRDP_ACTION_COSTS_H
#define MRDP_ACTION_COSTS_H

#include "grid.h"

/* The actions of a stage, counted in levels: positive discharges. `saving[b]` is the cost of the
 * action one nearer to zero, less the cost of `b`. `saving[0]` is spare. */
typedef struct {
    int32_t *saving;
    int32_t charges;
    int32_t discharges;
    int wear_shift; /* From the price unit of the tables to that of the plan. */
} mrdp_stage;

/* Savings at or below these need not be computed. Valid only where the cost is convex. */
typedef struct {
    int32_t charge;
    int32_t discharge;
} mrdp_cutoff;

#define MRDP_NO_CUTOFF ((mrdp_cutoff){INT32_MIN, INT32_MIN})

/* Fills in `stage`, whose `saving` must have room for every action of `sub`. */
void mrdp_action_costs(mrdp_stage *stage, const mrdp_tables *tables, const mrdp_sub_horizon *sub,
                       const mrdp_tiers *tiers, int32_t net_w, mrdp_cutoff cutoff);

#endif
