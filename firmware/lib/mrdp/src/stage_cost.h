/* The stage cost of eq. 12 for the stochastic planner, which has no grid of energy levels. */
#ifndef MRDP_STAGE_COST_H
#define MRDP_STAGE_COST_H

#include "grid.h"
#include "marginal_value.h"
#include "tariff.h"

#define MRDP_WEAR_PIECES 6

/* The part of a stage's cost that is the same in every scenario: prices, wear and limits. */
typedef struct {
    const mrdp_tables *tables;
    mrdp_price_reader prices;
    mrdp_piece wear[MRDP_WEAR_PIECES]; /* From the fastest charge up. Ends are in cell watts. */
    int32_t wear_count;
    mrdp_tiers tiers;
    mrdp_rules rules;
    int32_t length_min;
} mrdp_cost_model;

void mrdp_cost_model_init(mrdp_cost_model *model, const mrdp *controller);

/* Sets a stage's prices and length, and an import limit that applies as well as the site's. */
void mrdp_cost_model_set_stage(mrdp_cost_model *model, mrdp_price price, int32_t length_min,
                               int32_t max_import_w);

void mrdp_build_stage_cost(mrdp_stage_cost *stage_cost, const mrdp_cost_model *model,
                           mrdp_sample sample);

/* Converts milliwatt-hours to the energy unit of a piece. */
static inline int32_t mrdp_energy_of(int32_t energy_mwh) {
    _Static_assert(60 * 25 << MRDP_ENERGY_BITS == 24 * 1000, "a mWh is 24/25 of a unit");
    return (int32_t)((uint32_t)max32(0, energy_mwh) * 24 / 25);
}

#endif
