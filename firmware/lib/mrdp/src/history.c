/* The week of samples: filling its gaps, writing it and checking it. */
#include "history.h"

#include "storage.h"

_Static_assert(MRDP_WEEK_MIN * sizeof(mrdp_sample) + MRDP_MAX_PAGE_BYTES <= MRDP_HISTORY_BYTES,
               "erasing the page ahead of the head must spare the week behind it");

static uint32_t crc_of(mrdp_sample sample) {
    return mrdp_crc32(0, &sample, sizeof sample);
}

/* A stand-in for the sample `ahead_min` (under a day) past the head: the same minute a day before,
 * or else the newest. It reads only what lies behind the head, so it survives a power cut. */
static mrdp_sample filler(const mrdp_history *history, uint32_t ahead_min) {
    uint32_t age_min = MRDP_DAY_MIN - ahead_min;
    if (history->held_min == 0) {
        return (mrdp_sample){0, 0};
    }
    return mrdp_history_at(history, age_min <= history->held_min ? age_min : 1);
}

static mrdp_sample completed(const mrdp_history *history, uint32_t ahead_min, mrdp_sample sample) {
    mrdp_sample stand_in = filler(history, ahead_min);
    return (mrdp_sample){
        .load_w = sample.load_w == MRDP_NO_READING_W ? stand_in.load_w : sample.load_w,
        .pv_w = sample.pv_w == MRDP_NO_READING_W ? stand_in.pv_w : sample.pv_w,
    };
}

static mrdp_sample added(const mrdp_history *before, const mrdp_record *record, uint32_t index) {
    return index + 1 == record->added_min ? record->sample : filler(before, index);
}

static uint32_t ahead_of(const mrdp_history *history, uint32_t ahead_min) {
    return mrdp_history_index(history, MRDP_RING_MIN - ahead_min);
}

static bool put(const mrdp_storage *storage, uint32_t index, mrdp_sample sample) {
    return mrdp_storage_append(storage, index * (uint32_t)sizeof sample, mrdp_word_at(&sample));
}

void mrdp_history_extend(const mrdp_storage *storage, mrdp_record *record, uint32_t missed_min,
                         mrdp_sample sample) {
    const mrdp_history before = mrdp_history_of(storage, record);
    if (before.held_min == 0) {
        if (sample.load_w == MRDP_NO_READING_W && sample.pv_w == MRDP_NO_READING_W) {
            return;
        }
        missed_min = 0;
    }
    record->sample = completed(&before, missed_min, sample);
    record->added_min = (uint16_t)(missed_min + 1);
    record->head = (uint16_t)ahead_of(&before, record->added_min);
    for (uint32_t i = 0; i < record->added_min; i++) {
        record->history_sum += crc_of(added(&before, record, i));
        if (record->held_min < MRDP_WEEK_MIN) {
            record->held_min++;
        } else {
            record->history_sum -= crc_of(mrdp_history_at(&before, MRDP_WEEK_MIN - i));
        }
    }
}

bool mrdp_history_apply(const mrdp_storage *storage, const mrdp_record *record) {
    mrdp_history before = mrdp_history_of(storage, record);
    before.head = mrdp_history_index(&before, record->added_min);
    before.held_min -= record->added_min;
    bool ok = true;
    for (uint32_t i = 0; i < record->added_min; i++) {
        ok &= put(storage, ahead_of(&before, i), added(&before, record, i));
    }
    return ok;
}

bool mrdp_history_preload(const mrdp_storage *storage, uint32_t held_min, mrdp_sample sample) {
    const mrdp_history history = {storage->memory, held_min, held_min};
    return put(storage, held_min, completed(&history, 0, sample));
}

uint32_t mrdp_history_sum(const mrdp_history *history) {
    uint32_t sum = 0;
    for (uint32_t age_min = 1; age_min <= history->held_min; age_min++) {
        sum += crc_of(mrdp_history_at(history, age_min));
    }
    return sum;
}
