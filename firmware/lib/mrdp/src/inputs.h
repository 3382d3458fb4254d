/* Validates a step's clock and measurements, and applies them to the state. */
#ifndef MRDP_INPUTS_H
#define MRDP_INPUTS_H

#include "grid.h"

/* The flags that an input can raise. Only these are stored in the record and reported again. */
#define MRDP_INPUT_FLAGS                                                                           \
    (MRDP_FLAG_MISSED_MINUTES | MRDP_FLAG_CLOCK_JUMP | MRDP_FLAG_BAD_SAMPLE |                      \
     MRDP_FLAG_BAD_ENERGY | MRDP_FLAG_COARSE_ENERGY)

/* The rules at a minute's prices. Minute 0 means that the time is unknown: nothing is curtailed. */
mrdp_rules mrdp_rules_of_minute(const mrdp *controller, uint32_t minute);

/* Updates the state's clock, samples, stored energy, peak, flags and fault counts from `input`.
 * Nothing is written to the storage. */
void mrdp_apply_input(mrdp *controller, const mrdp_input *input, bool was_obeyed);

#endif
