/* The least that a product needs. Standard input and output stand in for its meter and inverter. */
#include <inttypes.h>
#include <stdio.h>

#include "mrdp.h"
#include "mrdp_site_tables.h" /* Written by `invoke train`. */

static int32_t workspace[MRDP_SITE_WORKSPACE_WORDS];
static uint32_t memory[MRDP_STORAGE_BYTES(64) / sizeof(uint32_t)];
static mrdp_config config;
static mrdp controller;

/* A line a minute: minutes since 1970, stored mWh, and the last minute's demand and PV in W. */
static bool wait_for_the_next_minute(mrdp_input *input) {
    return scanf("%" SCNu32 "%" SCNd32 "%" SCNu16 "%" SCNu16, &input->minute, &input->energy_mwh,
                 &input->last.load_w, &input->last.pv_w) == 4;
}

static void drive_the_inverter(const mrdp_command *command) {
    printf("%" PRId32 " %" PRId32 " %" PRIu16 "\n", command->low_w, command->high_w,
           command->flags);
}

int main(void) {
    config.storage = mrdp_ram_storage(memory, sizeof memory); /* Or flash, to outlast power cuts. */
    config.workspace = workspace;
    config.workspace_words = MRDP_SITE_WORKSPACE_WORDS;
    if (mrdp_init(&controller, &config) == MRDP_ERR_ARGUMENT ||
        mrdp_set_tables(&controller, mrdp_site_tables, sizeof mrdp_site_tables) != MRDP_OK) {
        return 1;
    }

    mrdp_input input;
    while (wait_for_the_next_minute(&input)) {
        mrdp_command command;
        mrdp_step(&controller, &input, &command); /* Whatever it returns, the command is safe. */
        drive_the_inverter(&command);
    }
    return 0;
}
