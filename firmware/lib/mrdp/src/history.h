/* The week of samples: a ring at the start of the storage, a word a minute, with no holes.
 * The journal record says where its head is and how much it holds. */
#ifndef MRDP_HISTORY_H
#define MRDP_HISTORY_H

#include "storage.h"

#define MRDP_RING_MIN ((uint32_t)(MRDP_HISTORY_BYTES / sizeof(mrdp_sample)))
#define MRDP_MAX_DAYS (MRDP_WEEK_MIN / MRDP_DAY_MIN)

/* A view for reading. */
typedef struct {
    const mrdp_sample *ring;
    uint32_t head;
    uint32_t held_min;
} mrdp_history;

static inline mrdp_history mrdp_history_of(const mrdp_storage *storage, const mrdp_record *record) {
    return (mrdp_history){storage->memory, record->head, record->held_min};
}

/* Where in the ring a sample is. The newest is 1 minute old. */
static inline uint32_t mrdp_history_index(const mrdp_history *history, uint32_t age_min) {
    uint32_t head = history->head;
    return head >= age_min ? head - age_min : head + MRDP_RING_MIN - age_min;
}

static inline mrdp_sample mrdp_history_at(const mrdp_history *history, uint32_t age_min) {
    const mrdp_sample *ring = history->ring;
    const mrdp_sample *sample = MRDP_STORED(ring, &ring[mrdp_history_index(history, age_min)]);
    return *sample;
}

static inline int32_t mrdp_history_days(const mrdp_history *history) {
    return (int32_t)(history->held_min / MRDP_DAY_MIN);
}

/* Long spans are sampled at this interval, which is nearly as accurate as reading every minute. */
#define MRDP_SAMPLE_MIN 5

/* Evenly spaced minutes of a past day. Each past day starts at the current time of day, and a span
 * that passes its end wraps round to its start. */
typedef struct {
    int32_t first_min;
    int32_t step_min;
    int32_t count;
} mrdp_span;

/* Wraps a lead, from a day back to two days ahead, to a minute of a past day. */
static inline int32_t mrdp_in_day(int32_t lead_min) {
    return lead_min < 0 ? lead_min + MRDP_DAY_MIN
                        : lead_min - (lead_min >= MRDP_DAY_MIN ? MRDP_DAY_MIN : 0);
}

mrdp_span mrdp_span_of(int32_t first_min, int32_t length_min);

/* The offset from `minute` to the first minute to sample. Sampling at fixed times of the clock
 * keeps a day's mean from jittering between one step and the next. */
static inline int32_t mrdp_first_sampled(uint32_t minute) {
    return (int32_t)((MRDP_SAMPLE_MIN + MRDP_SAMPLE_MIN / 2 - minute % MRDP_SAMPLE_MIN) %
                     MRDP_SAMPLE_MIN);
}

/* The mean, rounded down, of the reading at offset `member` of each sample. Day 0 is the newest. */
int32_t mrdp_history_mean(const mrdp_history *history, int32_t day, mrdp_span span, size_t member);

/* Notes in `record` that `missed_min` fillers (under a day) and then `sample` join the history.
 * Missing readings are filled too. Nothing is written until mrdp_history_apply(). */
void mrdp_history_extend(const mrdp_storage *storage, mrdp_record *record, uint32_t missed_min,
                         mrdp_sample sample);

/* Writes the samples that `record` adds. Safe to repeat after a power cut. */
bool mrdp_history_apply(const mrdp_storage *storage, const mrdp_record *record);

/* For seeding: writes the sample at index `held_min` of the ring, with no journal record. */
bool mrdp_history_preload(const mrdp_storage *storage, uint32_t held_min, mrdp_sample sample);

uint16_t mrdp_history_sum(const mrdp_history *history);

#endif
