/* Serves the requests of wire_spec.h. */
#ifndef COMMANDS_H
#define COMMANDS_H

#include "frame.h"

/* Carries out a request and fills in its reply. `link_faults` is for the status report. */
void commands_serve(const frame *request, frame *reply, uint32_t link_faults);

#endif
