/* What the command and store fuzzers share. */
#ifndef FUZZING_H
#define FUZZING_H

#include "instrumented_board.h"

/* The fuzzer's bytes. Past their end they read as zeros. */
typedef struct {
    const uint8_t *next;
    size_t left;
} fuzz_input;

void take_bytes(fuzz_input *from, void *to, size_t count);
uint32_t take(fuzz_input *from, size_t count);

/* Fills the flash with one of the provisioned stores in the file that MRDP_FUZZ_STORES names. */
void load_store(fuzz_input *from);

/* Overwrites 1 to 4 bytes of `data`. */
void patch(fuzz_input *from, void *data, size_t size_bytes);

/* Patches the limits and horizon, all short of the profile, the extras, or anywhere. */
void patch_tables(fuzz_input *from, mrdp_tables *tables);

/* Makes the CRC right, if the length lies within `size_bytes`. */
void reseal(mrdp_header *header, size_t size_bytes);

/* Serves a request. A step must keep to its share of the workspace, and to the battery's limits. */
void checked_request(uint8_t code, const void *body, size_t body_bytes);

/* A step close to the device's own clock, with any measurements. */
void next_step(fuzz_input *from);

#endif
