/* The default controller: finds the marginal value of stored energy over scenarios, then a band. */
#ifndef MRDP_STOCHASTIC_H
#define MRDP_STOCHASTIC_H

#include "battery.h"

/* The smallest workspace that it can run in. Every header that `train` has written declares
 * more. */
#define MRDP_LEAST_STOCHASTIC_WORDS 8

/* Plans from the controller's history. Adds to `flags` what was unusual about the plan. */
mrdp_band mrdp_plan_band(const mrdp *controller, int32_t energy_mwh, mrdp_band allowed,
                         uint16_t *flags);

#endif
