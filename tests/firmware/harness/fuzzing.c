/* What the command and store fuzzers share. */
#include "fuzzing.h"

#include <sanitizer/asan_interface.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "gauge.h"
#include "plan.h"
#include "store.h"

#define MOST_STORES 8

static uint8_t stores[MOST_STORES][STORE_BYTES];
static size_t store_count;

int LLVMFuzzerInitialize(void) {
    const char *path = getenv("MRDP_FUZZ_STORES");
    REQUIRE(path);
    FILE *file = fopen(path, "rb");
    REQUIRE(file);
    store_count = fread(stores, STORE_BYTES, MOST_STORES, file);
    fclose(file);
    REQUIRE(store_count > 0);
    memcpy(harness_store(), stores[0], STORE_BYTES);
    store_open();
    REQUIRE(store_in_use(WIRE_BANK_PRICES) && store_controller()->weather);
    return 0;
}

void take_bytes(fuzz_input *from, void *to, size_t count) {
    const size_t given = count < from->left ? count : from->left;
    memset(to, 0, count);
    memcpy(to, from->next, given);
    from->next += given;
    from->left -= given;
}

uint32_t take(fuzz_input *from, size_t count) {
    uint32_t value = 0;
    take_bytes(from, &value, count);
    return value;
}

void load_store(fuzz_input *from) {
    memcpy(harness_store(), stores[take(from, 1) % store_count], STORE_BYTES);
    memset(harness_writes, 0, sizeof harness_writes);
}

void patch(fuzz_input *from, void *data, size_t size_bytes) {
    const size_t count = (size_t)1 << take(from, 1) % 3;
    const size_t offset = take(from, 3) % (size_bytes / count) * count;
    take_bytes(from, (uint8_t *)data + offset, count);
}

void patch_tables(fuzz_input *from, mrdp_tables *tables) {
    const size_t extras = offsetof(mrdp_tables, extras);
    const size_t spans[][2] = {{0, offsetof(mrdp_tables, wear_slopes)},
                               {0, offsetof(mrdp_tables, profile)},
                               {0, sizeof *tables},
                               {extras, sizeof tables->extras},
                               {extras, sizeof *tables - extras}};
    const size_t *span = spans[take(from, 1) % (sizeof spans / sizeof *spans)];
    patch(from, (uint8_t *)tables + span[0], span[1]);
}

void reseal(mrdp_header *header, size_t size_bytes) {
    if (header->length_bytes >= sizeof *header && header->length_bytes <= size_bytes) {
        header->crc = mrdp_crc32(0, header + 1, header->length_bytes - sizeof *header);
    }
}

/* Worked out apart from the limiter: the most AC watts that `spare_mwh` and the rate allow. */
static double most_w(const mrdp_direction *direction, int32_t spare_mwh) {
    const double minute_w = spare_mwh > 0 ? 0.06 * spare_mwh : 0;
    const double cell_w = minute_w < direction->max_cell_w ? minute_w : direction->max_cell_w;
    return cell_w * direction->ac_per_cell / (1 << MRDP_EFFICIENCY_BITS) + 1e-6;
}

static void require_safe(const mrdp *controller, mrdp_command command) {
    const mrdp_battery *battery = &controller->tables->battery;
    const int32_t energy_mwh = mrdp_estimated_mwh(battery, &controller->state);
    const int32_t reserve_mwh = mrdp_extras_of(controller->tables)->reserve_mwh;
    REQUIRE(command.low_w <= command.high_w);
    REQUIRE(command.valid_min >= 1 && command.valid_min <= MRDP_COMMAND_VALID_MIN);
    if (command.flags & MRDP_FLAG_IDLE) {
        REQUIRE(command.low_w == 0 && command.high_w == 0);
    } else {
        REQUIRE(command.low_w >= -most_w(&battery->charge, battery->max_mwh - energy_mwh));
        REQUIRE(command.high_w <= most_w(&battery->discharge, energy_mwh - battery->min_mwh));
        REQUIRE(command.high_w <= most_w(&battery->discharge, energy_mwh - reserve_mwh));
    }
}

static uint32_t words_needed(const mrdp_tables *tables, uint8_t code) {
    if (code == WIRE_WEATHER) {
        return sizeof(mrdp_weather) / sizeof(int32_t);
    }
    if (!tables || tables->controller == MRDP_SELF_CONSUMPTION) {
        return 0;
    }
    return mrdp_is_stochastic(tables) ? MRDP_STOCHASTIC_WORDS : mrdp_plan_words(tables);
}

void checked_request(uint8_t code, const void *body, size_t body_bytes) {
    const mrdp *controller = store_controller();
    int32_t *workspace = controller->config->workspace;
    const uint32_t used = minu32(words_needed(controller->tables, code), MRDP_WORKSPACE_WORDS);
    ASAN_POISON_MEMORY_REGION(workspace + used, (MRDP_WORKSPACE_WORDS - used) * sizeof *workspace);
    const frame *reply = harness_request(code, body, body_bytes);
    ASAN_UNPOISON_MEMORY_REGION(workspace, MRDP_WORKSPACE_WORDS * sizeof *workspace);

    if ((code == WIRE_STEP || code == WIRE_STEP_PROFILED || code == WIRE_STEP_NOT_OBEYED) &&
        reply->body_bytes > 0) {
        require_safe(controller, reply->body.step.decision.command);
    }
}

void next_step(fuzz_input *from) {
    const mrdp *controller = store_controller();
    const int32_t jump_min = (int16_t)take(from, 2);
    mrdp_input input = {.minute = controller->state.history_end_minute + 1 + (uint32_t)jump_min};
    input.energy_mwh = (int32_t)((uint32_t)controller->state.energy_mwh + take(from, 4));
    take_bytes(from, &input.last, sizeof input.last);
    checked_request(WIRE_STEP, &input, sizeof input);
}
