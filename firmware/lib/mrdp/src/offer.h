/* The stage cost of eq. 12 as pieces, for a plan with no levels. */
#ifndef MRDP_OFFER_H
#define MRDP_OFFER_H

#include "grid.h"
#include "tariff.h"
#include "worth.h"

#define MRDP_WEAR_PIECES 6

/* All that a stage's offers share, whatever the demand and PV. */
typedef struct {
    const mrdp_tables *tables;
    mrdp_price_reader prices;
    mrdp_piece wear[MRDP_WEAR_PIECES]; /* From the fastest charge up. Ends are in cell watts. */
    int32_t wear_count;
    mrdp_tiers tiers;
    mrdp_rules rules;
    int32_t length_min;
} mrdp_terms;

void mrdp_terms_start(mrdp_terms *terms, const mrdp *controller);

/* Moves on to a stage, in which the home is to import no more than `max_import_w`. */
void mrdp_terms_set(mrdp_terms *terms, mrdp_price price, int32_t length_min, int32_t max_import_w);

void mrdp_make_offer(mrdp_offer *offer, const mrdp_terms *terms, mrdp_sample sample);

/* Milliwatt-hours in the unit of a piece's end. */
static inline int32_t mrdp_energy_of(int32_t energy_mwh) {
    _Static_assert(60 * 25 << MRDP_ENERGY_BITS == 24 * 1000, "a mWh is 24/25 of a unit");
    return (int32_t)((uint32_t)max32(0, energy_mwh) * 24 / 25);
}

#endif
