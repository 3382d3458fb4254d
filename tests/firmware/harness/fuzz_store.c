/* Fuzzes the store loader: damages a provisioned flash, may repair its CRCs, then starts and steps.
 */
#include "app.h"
#include "fuzzing.h"
#include "history.h"
#include "journal.h"
#include "slots.h"
#include "store.h"

enum { TABLES, PRICES, SEAL, RECORD, ANYWHERE, WEATHER, PARTS };
enum { MEND_BLOBS = 1, MEND_SUM = 2, MEND_RECORD = 4, MEND_SEAL = 8 };

typedef struct {
    mrdp_tables *tables;
    mrdp_prices *prices;
    mrdp_weather *weather;
    mrdp_record *record; /* The newest. */
    const mrdp_sample *ring;
} parts;

/* Every store in the file has these in the same places. */
static parts find_parts(void) {
    const mrdp *controller = store_controller();
    const void *memory = controller->config->storage.memory;
    const void *record = (const uint8_t *)memory + mrdp_journal_offset(controller);
    return (parts){(mrdp_tables *)controller->tables, (mrdp_prices *)controller->prices,
                   (mrdp_weather *)controller->weather, (mrdp_record *)record, memory};
}

static void damage(fuzz_input *from, const parts *of) {
    switch (take(from, 1) % PARTS) {
    case TABLES:
        patch_tables(from, of->tables);
        break;
    case PRICES:
        patch(from, of->prices, offsetof(mrdp_prices, slots) + 8 * sizeof(mrdp_price));
        break;
    case WEATHER:
        patch(from, of->weather, sizeof *of->weather);
        break;
    case SEAL:
        patch(from, (uint8_t *)of->tables + BOARD_TABLES_SLOT_BYTES - SLOTS_SEAL_BYTES,
              SLOTS_SEAL_BYTES);
        break;
    case RECORD:
        patch(from, of->record, sizeof *of->record);
        break;
    default:
        patch(from, harness_store(), STORE_BYTES);
    }
}

static void repair_crcs(const parts *of, uint32_t what) {
    mrdp_record *record = of->record;
    if (what & MEND_BLOBS) {
        reseal(&of->tables->header, BOARD_TABLES_SLOT_BYTES);
        of->prices->tables_crc = of->tables->header.crc;
        reseal(&of->prices->header, BOARD_PRICES_SLOT_BYTES);
        reseal(&of->weather->header, BOARD_PAGE_BYTES);
    }
    if ((what & MEND_SUM) && record->head < MRDP_RING_MIN && record->held_min < MRDP_RING_MIN) {
        const mrdp_history history = {of->ring, record->head, record->held_min};
        record->history_sum = mrdp_history_sum(&history);
    }
    if (what & MEND_RECORD) {
        record->crc = mrdp_crc32(0, record, offsetof(mrdp_record, crc));
    }
    if (what & MEND_SEAL) {
        const int32_t command[] = {record->low_w, record->high_w};
        record->seal = mrdp_crc32(record->crc, command, sizeof command);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static parts places;
    places = places.tables ? places : find_parts();
    fuzz_input from = {data, size};
    load_store(&from);
    const uint32_t mending = take(&from, 1);
    for (uint32_t left = take(&from, 1) % 16; left > 0; left--) {
        damage(&from, &places);
    }
    repair_crcs(&places, mending);

    app_init();
    checked_request(WIRE_STATUS, "", 0);
    next_step(&from);
    checked_request(WIRE_PEAK, "", 0);
    checked_request(WIRE_FORECAST, &(wire_forecast_from){0}, sizeof(wire_forecast_from));
    return 0;
}
