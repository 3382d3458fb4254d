/* The week of samples: filling its gaps, writing it, checking it and reading it. */
#include "history.h"

#include "fixed.h"
#include "storage.h"

_Static_assert(MRDP_WEEK_MIN * sizeof(mrdp_sample) + MRDP_MAX_PAGE_BYTES <= MRDP_HISTORY_BYTES,
               "erasing the page ahead of the head must spare the week behind it");

static uint32_t crc_of(mrdp_sample sample) {
    return mrdp_crc32(0, &sample, sizeof sample);
}

/* A substitute for the missing sample `ahead_min` (under a day) past the head: the same minute a
 * day earlier, or else the newest sample. It reads only samples behind the head, so it gives the
 * same result when a write is repeated after a power cut. */
static mrdp_sample filler(const mrdp_history *history, uint32_t ahead_min) {
    uint32_t age_min = MRDP_DAY_MIN - ahead_min;
    if (history->held_min == 0) {
        return (mrdp_sample){0, 0};
    }
    return mrdp_history_at(history, age_min <= history->held_min ? age_min : 1);
}

static mrdp_sample completed(const mrdp_history *history, uint32_t ahead_min, mrdp_sample sample) {
    mrdp_sample fill = filler(history, ahead_min);
    return (mrdp_sample){
        .load_w = sample.load_w == MRDP_NO_READING_W ? fill.load_w : sample.load_w,
        .pv_w = sample.pv_w == MRDP_NO_READING_W ? fill.pv_w : sample.pv_w,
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
        record->history_sum = (uint16_t)(record->history_sum + crc_of(added(&before, record, i)));
        if (record->held_min < MRDP_WEEK_MIN) {
            record->held_min++;
        } else {
            const mrdp_sample oldest = mrdp_history_at(&before, MRDP_WEEK_MIN - i);
            record->history_sum = (uint16_t)(record->history_sum - crc_of(oldest));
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

uint16_t mrdp_history_sum(const mrdp_history *history) {
    uint32_t sum = 0;
    for (uint32_t age_min = 1; age_min <= history->held_min; age_min++) {
        sum += crc_of(mrdp_history_at(history, age_min));
    }
    return (uint16_t)sum;
}

mrdp_span mrdp_span_of(int32_t first_min, int32_t length_min) {
    return (mrdp_span){mrdp_in_day(first_min), MRDP_SAMPLE_MIN,
                       (int32_t)((uint32_t)length_min / MRDP_SAMPLE_MIN)};
}

int32_t mrdp_history_mean(const mrdp_history *history, int32_t day, mrdp_span span, size_t member) {
    const uint32_t start = mrdp_history_index(history, (uint32_t)(day + 1) * MRDP_DAY_MIN);
    const uint8_t *readings = (const uint8_t *)history->ring + member;
    const uint32_t step = (uint32_t)span.step_min * (uint32_t)sizeof(mrdp_sample);
    uint32_t total = 0;
    uint32_t at_min = (uint32_t)span.first_min;
    for (uint32_t left_min = (uint32_t)(span.count * span.step_min); left_min > 0;) {
        /* Sum one contiguous run, up to the end of the day or of the ring. */
        at_min -= at_min >= MRDP_DAY_MIN ? MRDP_DAY_MIN : 0;
        const uint32_t index =
            start + at_min - (start + at_min >= MRDP_RING_MIN ? MRDP_RING_MIN : 0);
        const uint32_t run_min =
            minu32(left_min, minu32(MRDP_DAY_MIN - at_min, MRDP_RING_MIN - index));
        const uint8_t *first = readings + index * sizeof(mrdp_sample);
        uint32_t offset = 0;
        do {
            const void *reading = MRDP_STORED(history->ring, first + offset);
            total += *(const uint16_t *)reading;
            offset += step;
        } while (offset < run_min * sizeof(mrdp_sample));
        at_min += offset / (uint32_t)sizeof(mrdp_sample);
        left_min -= offset / (uint32_t)sizeof(mrdp_sample);
    }
    return total == 0 ? 0 : (int32_t)(total / (uint32_t)span.count);
}
