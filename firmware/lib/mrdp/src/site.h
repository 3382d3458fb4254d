/* What the tables say of a site, whichever format they have. */
#ifndef MRDP_SITE_H
#define MRDP_SITE_H

#include "fixed.h"
#include "mrdp.h"

const mrdp_extras *mrdp_extras_of(const mrdp_tables *tables);

/* The stages that a stochastic plan looks over. */
const mrdp_horizon *mrdp_horizon_of(const mrdp_tables *tables);

/* The battery never discharges below this. */
int32_t mrdp_floor_mwh(const mrdp_tables *tables);

static inline bool mrdp_is_stochastic(const mrdp_tables *tables) {
    return tables->controller == MRDP_STOCHASTIC;
}

static inline void mrdp_enter_phase(const mrdp_config *config, mrdp_phase phase) {
    if (config->probe) {
        config->probe(phase);
    }
}

#endif
