/* One handler for each request. Each returns an mrdp_error or a wire_refusal. */
#include "commands.h"

#include "board.h"
#include "store.h"
#include "timed_step.h"

#define WORD_BYTES 4u

typedef struct {
    uint8_t least_bytes; /* A request may be longer than this by whole words... */
    uint8_t most_bytes;  /* ...up to this. */
    uint8_t reply_bytes;
} body_sizes;

static const body_sizes sizes_by_code[] = {
    [WIRE_IDENTIFY] = {0, 0, sizeof(wire_identity)},
    [WIRE_STATUS] = {0, 0, sizeof(wire_report)},
    [WIRE_UPLOAD_BEGIN] = {sizeof(wire_upload), sizeof(wire_upload), 0},
    [WIRE_UPLOAD_WRITE] = {offsetof(wire_chunk, words), sizeof(wire_chunk), 0},
    [WIRE_UPLOAD_COMMIT] = {0, 0, 0},
    [WIRE_SEED] = {offsetof(wire_seed, samples), sizeof(wire_seed), 0},
    [WIRE_SEED_FINISH] = {sizeof(wire_seed_end), sizeof(wire_seed_end), 0},
    [WIRE_STEP] = {sizeof(mrdp_input), sizeof(mrdp_input), sizeof(wire_decision)},
    [WIRE_STEP_PROFILED] = {sizeof(mrdp_input), sizeof(mrdp_input), sizeof(wire_profiled_decision)},
    [WIRE_FORECAST] = {sizeof(wire_forecast_from), sizeof(wire_forecast_from),
                       sizeof(wire_forecast)},
    [WIRE_RESET] = {0, 0, 0},
    [WIRE_WEATHER] = {sizeof(mrdp_weather_part), sizeof(mrdp_weather_part), 0},
    [WIRE_PEAK] = {0, 0, sizeof(mrdp_peak)},
    [WIRE_STEP_NOT_OBEYED] = {sizeof(mrdp_input), sizeof(mrdp_input), sizeof(wire_decision)},
    [WIRE_RAISE_PEAK] = {sizeof(mrdp_peak), sizeof(mrdp_peak), 0},
};

static int identify(wire_identity *identity) {
    const board_description board = board_describe();
    *identity = (wire_identity){
        .greeting = {.magic = WIRE_PROTOCOL_MAGIC, .version = WIRE_PROTOCOL_VERSION},
        .build_id = mrdp_crc32(0, board.image, board.image_bytes),
        .code_bytes = board.image_bytes,
        .is_volatile = board.is_volatile,
    };
    __builtin_memcpy(identity->board, board.name, sizeof identity->board);
    return MRDP_OK;
}

/* The end of the published prices. In format 2, estimated prices follow them and do not count. */
static uint32_t published_until_minute(const mrdp_prices *prices) {
    const uint32_t end_minute = prices->start_minute + (uint32_t)prices->count * prices->slot_min;
    if (prices->header.format == MRDP_FORMAT) {
        return end_minute;
    }
    const void *end = (const uint8_t *)prices + prices->header.length_bytes;
    const uint32_t until_minute = ((const mrdp_price_terms *)end)[-1].published_until_minute;
    return until_minute < end_minute ? until_minute : end_minute;
}

static int status(wire_report *report, uint32_t link_faults) {
    const mrdp_tables *tables = store_in_use(WIRE_BANK_TABLES);
    const mrdp_prices *prices = store_in_use(WIRE_BANK_PRICES);
    *report = (wire_report){
        .core = mrdp_get_status(store_controller()),
        .link_faults = link_faults,
        .health = board_health(),
    };
    if (tables) {
        __builtin_memcpy(report->site, tables->name, sizeof report->site);
        report->has_tables = true;
        report->controller = tables->controller;
        report->tables_crc = tables->header.crc;
        report->price_bits = tables->tariff.price_bits;
    }
    if (prices) {
        report->prices_end_minute = published_until_minute(prices);
    }
    return MRDP_OK;
}

static int upload_begin(const wire_upload *upload) {
    return upload->bank < WIRE_BANKS ? store_begin((wire_bank)upload->bank) : WIRE_MALFORMED;
}

/* A storage failure is reported in the command's flags, as the command must still be obeyed. */
static int step(const mrdp_input *input, wire_message message, wire_profiled_decision *result) {
    const mrdp_error error = timed_step(input, message, result);
    return error == MRDP_ERR_STORAGE ? MRDP_OK : (int)error;
}

static int serve(const frame *request, frame_body *out, uint32_t link_faults) {
    const uint8_t code = request->envelope.code;
    if (code < WIRE_IDENTIFY || code >= sizeof sizes_by_code / sizeof *sizes_by_code) {
        return WIRE_UNKNOWN_MESSAGE;
    }
    const body_sizes *sizes = &sizes_by_code[code];
    const uint32_t length = request->body_bytes;
    if (length < sizes->least_bytes || length > sizes->most_bytes || length % WORD_BYTES != 0) {
        return WIRE_MALFORMED;
    }
    const uint32_t count = (length - sizes->least_bytes) / WORD_BYTES;
    const frame_body *in = &request->body;
    mrdp *controller = store_controller();

    /* A switch and not a table of handlers, so that the build can bound the stack. */
    switch ((wire_message)code) {
    case WIRE_IDENTIFY:
        return identify(&out->identity);
    case WIRE_STATUS:
        return status(&out->report, link_faults);
    case WIRE_UPLOAD_BEGIN:
        return upload_begin(&in->upload);
    case WIRE_UPLOAD_WRITE:
        return store_write(in->chunk.offset_bytes, in->chunk.words, count);
    case WIRE_UPLOAD_COMMIT:
        return store_commit();
    case WIRE_SEED:
        return (int)mrdp_seed(controller, in->seed.first, in->seed.samples, count);
    case WIRE_SEED_FINISH:
        return (int)mrdp_seed_finish(controller, in->seed_end.end_minute);
    case WIRE_STEP:
    case WIRE_STEP_PROFILED:
    case WIRE_STEP_NOT_OBEYED:
        return step(&in->input, (wire_message)code, &out->step);
    case WIRE_FORECAST:
        return (int)mrdp_forecast(controller, in->forecast_from.first_min, out->forecast.samples,
                                  WIRE_CHUNK_WORDS);
    case WIRE_WEATHER:
        return store_add_weather(&in->weather);
    case WIRE_PEAK:
        out->peak = mrdp_get_peak(controller);
        break;
    case WIRE_RAISE_PEAK:
        mrdp_raise_peak(controller, &in->peak);
        break;
    case WIRE_RESET: /* The restart happens after the reply. */
        break;
    }
    return MRDP_OK;
}

void commands_serve(const frame *request, frame *reply, uint32_t link_faults) {
    const int result = serve(request, &reply->body, link_faults);
    reply->envelope.code = (uint8_t)(WIRE_REPLY_BIT | result);
    reply->envelope.sequence = request->envelope.sequence;
    reply->body_bytes = result == MRDP_OK ? sizes_by_code[request->envelope.code].reply_bytes : 0;
}
