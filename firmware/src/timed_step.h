/* A step of the controller, timed as a whole or by phase. */
#ifndef TIMED_STEP_H
#define TIMED_STEP_H

#include "mrdp.h"
#include "wire_spec.h"

/* Serves one of the three STEP messages. `phase_ticks` are valid only for WIRE_STEP_PROFILED. */
mrdp_error timed_step(const mrdp_input *input, wire_message message,
                      wire_profiled_decision *result);

#endif
