/* A write-ahead log of the controller's state. */
#include "journal.h"

#include "history.h"
#include "storage.h"

#define RECORD_BYTES ((uint32_t)sizeof(mrdp_record))
#define COMMAND_OFFSET ((uint32_t)offsetof(mrdp_record, low_w))

static uint32_t crc_of(const mrdp_record *record) {
    return mrdp_crc32(0, record, offsetof(mrdp_record, crc));
}

static uint32_t seal_of(const mrdp_record *record) {
    const int32_t command[] = {record->low_w, record->high_w};
    return mrdp_crc32(record->crc, command, sizeof command);
}

static const mrdp_record *record_at(const mrdp_storage *storage, uint32_t offset) {
    const void *record = MRDP_STORED(storage->memory, (const uint8_t *)storage->memory + offset);
    return record;
}

static bool is_valid(const mrdp_record *record) {
    return (record->format == MRDP_FORMAT || record->format == MRDP_FORMAT_2) &&
           record->length_bytes == RECORD_BYTES && record->crc == crc_of(record) &&
           record->head < MRDP_RING_MIN && record->held_min <= MRDP_WEEK_MIN &&
           record->added_min <= MRDP_DAY_MIN && record->added_min <= record->held_min &&
           record->history_end_minute <= MRDP_LAST_MINUTE &&
           (record->history_end_minute == 0 || record->history_end_minute >= MRDP_FIRST_MINUTE);
}

/* Whether a record can be written here: the slot is blank, or starts a page that will be erased. */
static bool is_free(const mrdp_storage *storage, uint32_t offset) {
    uint32_t ones = MRDP_ERASED_WORD;
    for (uint32_t i = 0; i < RECORD_BYTES; i += sizeof ones) {
        ones &= mrdp_storage_read(storage, offset + i);
    }
    return ones == MRDP_ERASED_WORD || (offset & (storage->page_bytes - 1)) == 0;
}

static uint32_t next_free(const mrdp_storage *storage, uint32_t offset) {
    do {
        offset += RECORD_BYTES;
        offset = offset < storage->size_bytes ? offset : MRDP_HISTORY_BYTES;
    } while (!is_free(storage, offset));
    return offset;
}

/* Writes the bytes of `record` from `start` up to `end` into the newest slot. */
static bool put(const mrdp *controller, const mrdp_record *record, uint32_t start, uint32_t end) {
    const uint32_t offset = mrdp_journal_offset(controller);
    bool ok = true;
    for (uint32_t i = start; ok && i < end; i += sizeof(uint32_t)) {
        ok = mrdp_storage_append(&controller->config->storage, offset + i,
                                 mrdp_word_at((const uint8_t *)record + i));
    }
    return ok;
}

static mrdp_record blank(const mrdp_record *before) {
    return (mrdp_record){.sequence = before->sequence,
                         .energy_mwh = -1,
                         .faults = before->faults,
                         .seal = before->seal};
}

/* Converts a format 1 record. There `doubted_min` was 16 bits wide and covered `flags`, the flags
 * were where `allowed_w` is now, and `history_sum` was 32 bits wide and covered `window_w`. */
static void migrate(mrdp_record *record) {
    if (record->format == MRDP_FORMAT) {
        record->doubted_min = record->flags ? UINT8_MAX : record->doubted_min;
        record->flags = (uint8_t)record->allowed_w;
        record->allowed_w = record->window_w = 0;
    }
}

bool mrdp_journal_open(mrdp *controller) {
    const mrdp_storage *storage = &controller->config->storage;
    const mrdp_record none = blank(&(mrdp_record){0});
    const mrdp_record *newest = &none;
    const mrdp_record *sealed = &none;
    uint32_t offset = storage->size_bytes - RECORD_BYTES;
    for (uint32_t at = MRDP_HISTORY_BYTES; at < storage->size_bytes; at += RECORD_BYTES) {
        const mrdp_record *record = record_at(storage, at);
        if (record->sequence <= sealed->sequence || !is_valid(record)) {
            continue;
        }
        sealed = record->seal == seal_of(record) ? record : sealed;
        if (record->sequence > newest->sequence) {
            newest = record;
            offset = at;
        }
    }
    mrdp_record *state = &controller->state;
    *state = *newest;
    migrate(state);
    state->seal = offset;
    state->low_w = sealed->low_w;
    state->high_w = sealed->high_w;

    const mrdp_history history = mrdp_history_of(storage, state);
    if ((sealed == newest || mrdp_history_apply(storage, state)) &&
        mrdp_history_sum(&history) == state->history_sum) {
        return true;
    }
    mrdp_journal_reset(controller);
    return false;
}

bool mrdp_journal_commit(mrdp *controller) {
    const mrdp_storage *storage = &controller->config->storage;
    mrdp_record *state = &controller->state;
    state->format = MRDP_FORMAT_2;
    state->length_bytes = RECORD_BYTES;
    state->sequence++;
    state->crc = crc_of(state);
    state->seal = next_free(storage, mrdp_journal_offset(controller));
    const bool ok = put(controller, state, 0, COMMAND_OFFSET);
    /* Write the samples even if the record failed, so that the history stays usable until
     * power-off. */
    if (mrdp_history_apply(storage, state)) {
        return ok;
    }
    /* A sample failed to write. Checksum what the ring really holds, or the next start would
     * discard the whole week for one bad word. */
    const mrdp_history history = mrdp_history_of(storage, state);
    state->history_sum = mrdp_history_sum(&history);
    return false;
}

bool mrdp_journal_seal(const mrdp *controller) {
    mrdp_record record = controller->state;
    record.seal = seal_of(&record);
    return put(controller, &record, COMMAND_OFFSET, RECORD_BYTES);
}

bool mrdp_journal_reset(mrdp *controller) {
    controller->state = blank(&controller->state);
    return mrdp_journal_commit(controller) && mrdp_journal_seal(controller);
}
