/* Decides how far a step's measurements are believed. */
#ifndef MRDP_INPUTS_H
#define MRDP_INPUTS_H

#include "mrdp.h"

/* Moves the controller's state on to `input`: its clock, samples, stored energy, flags and fault
 * counts. Nothing is written to the storage. */
void mrdp_take_input(mrdp *controller, const mrdp_input *input);

#endif
