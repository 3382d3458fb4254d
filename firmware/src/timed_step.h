/* A step of the controller, timed as a whole or by phase. */
#ifndef TIMED_STEP_H
#define TIMED_STEP_H

#include "mrdp.h"
#include "wire_spec.h"

/* Without `is_profiled` no probe runs, and `phase_ticks` mean nothing. */
mrdp_error timed_step(const mrdp_input *input, bool is_profiled, wire_profiled_decision *result);

#endif
