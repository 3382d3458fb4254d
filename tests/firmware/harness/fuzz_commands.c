/* Fuzzes the command handlers of a provisioned device. Frames, tables and prices get valid CRCs. */
#include <string.h>

#include "app.h"
#include "fuzzing.h"
#include "store.h"

#define MAX_ACTIONS 8

enum { ANY_REQUEST, NEXT_STEP, NEW_TABLES, NEW_PRICES, NEW_WEATHER, ACTIONS };

static void any_request(fuzz_input *from) {
    uint8_t body[sizeof(frame_body)];
    const uint8_t code = (uint8_t)(take(from, 1) % WIRE_REPLY_BIT);
    const size_t body_bytes = take(from, 1) % (sizeof body + 1);
    take_bytes(from, body, body_bytes);
    checked_request(code, body, body_bytes);
}

/* In one piece, since 200 frames for each set of tables would slow the search tenfold. */
static void upload(uint32_t bank, const void *blob, size_t size_bytes) {
    checked_request(WIRE_UPLOAD_BEGIN, &bank, sizeof bank);
    REQUIRE(store_write(0, blob, (uint32_t)(size_bytes / sizeof(uint32_t))) == MRDP_OK);
    checked_request(WIRE_UPLOAD_COMMIT, "", 0);
}

static void new_tables(fuzz_input *from) {
    static mrdp_tables tables;
    memcpy(&tables, store_in_use(WIRE_BANK_TABLES), sizeof tables);
    for (uint32_t left = take(from, 1) % 8; left > 0; left--) {
        patch_tables(from, &tables);
    }
    if (take(from, 1) % 4 == 1) {
        tables.header.format = MRDP_FORMAT;
        tables.header.length_bytes = offsetof(mrdp_tables, extras);
    }
    reseal(&tables.header, sizeof tables);
    upload(WIRE_BANK_TABLES, &tables, sizeof tables);
}

static void new_prices(fuzz_input *from) {
    const mrdp *controller = store_controller();
    mrdp_prices prices = {.tables_crc = controller->tables->header.crc};
    prices.start_minute = controller->state.history_end_minute + (uint32_t)(int16_t)take(from, 2);
    prices.slot_min = (uint16_t)take(from, 1);
    prices.count = (uint16_t)(take(from, 1) % 32);
    const size_t slots_bytes = prices.count * sizeof *prices.slots;
    const uint32_t length_bytes = (uint32_t)(offsetof(mrdp_prices, slots) + slots_bytes);
    take_bytes(from, prices.slots, slots_bytes);
    prices.header = (mrdp_header){MRDP_PRICES_MAGIC, MRDP_FORMAT, length_bytes, 0};
    if (take(from, 1) % 2) {
        mrdp_price_terms terms;
        terms.published_until_minute = prices.start_minute + (uint32_t)(int16_t)take(from, 2);
        terms.unit_shift = take(from, 1);
        terms.barrier = (int32_t)take(from, 3);
        memcpy(&prices.slots[prices.count], &terms, sizeof terms);
        prices.header.format = MRDP_FORMAT_2;
        prices.header.length_bytes += sizeof terms;
    }
    reseal(&prices.header, sizeof prices);
    upload(WIRE_BANK_PRICES, &prices, prices.header.length_bytes);
}

/* A part near the device's own clock. A few values repeat through it, to keep the input short. */
static void new_weather(fuzz_input *from) {
    const uint32_t minute = store_controller()->state.history_end_minute;
    mrdp_weather_part part = {.now_minute = minute + (uint32_t)(int16_t)take(from, 2)};
    part.start_minute = minute + (uint32_t)(int16_t)take(from, 2);
    part.slot_min = (uint16_t)take(from, 1);
    part.count = (uint16_t)take(from, 1);
    uint16_t values[7];
    take_bytes(from, values, sizeof values);
    for (size_t i = 0; i < MRDP_MAX_WEATHER_VALUES; i++) {
        part.values[i] = values[i % 7];
    }
    const void *prices = store_in_use(WIRE_BANK_PRICES);
    checked_request(WIRE_WEATHER, &part, sizeof part);
    REQUIRE(store_in_use(WIRE_BANK_PRICES) == prices);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static void (*const actions[ACTIONS])(fuzz_input *) = {[ANY_REQUEST] = any_request,
                                                           [NEXT_STEP] = next_step,
                                                           [NEW_TABLES] = new_tables,
                                                           [NEW_PRICES] = new_prices,
                                                           [NEW_WEATHER] = new_weather};
    fuzz_input from = {data, size};
    load_store(&from);
    app_init();
    for (int i = 0; i < MAX_ACTIONS && from.left > 0; i++) {
        actions[take(&from, 1) % ACTIONS](&from);
        REQUIRE(store_in_use(WIRE_BANK_TABLES));
    }
    REQUIRE(harness_most_writes <= 1);
    return 0;
}
