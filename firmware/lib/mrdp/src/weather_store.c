/* Merges parts of a PV forecast as they arrive, keeping the newest value for each half-hour. */
#include "check.h"
#include "fixed.h"

#define HELD_MIN (MRDP_WEATHER_SLOTS * MRDP_WEATHER_SLOT_MIN)

/* Starts the slots at another minute, and keeps those that still fit. */
static void slide(mrdp_weather *weather, uint32_t start_minute) {
    const bool is_later = start_minute >= weather->start_minute;
    const uint32_t apart_min =
        is_later ? start_minute - weather->start_minute : weather->start_minute - start_minute;
    const uint32_t slots = apart_min / MRDP_WEATHER_SLOT_MIN;
    for (uint32_t i = 0; i < MRDP_WEATHER_SLOTS; i++) {
        const uint32_t to = is_later ? i : MRDP_WEATHER_SLOTS - 1 - i;
        const uint32_t from = is_later ? to + slots : to - slots;
        weather->values[to] = from < MRDP_WEATHER_SLOTS ? weather->values[from] : MRDP_NO_READING_W;
    }
    weather->start_minute = start_minute;
}

/* A slot takes the mean of its minutes that the part has a value for. */
static void merge_part(mrdp_weather *weather, const mrdp_weather_part *part) {
    const int32_t start_min = (int32_t)part->start_minute - (int32_t)weather->start_minute;
    int32_t first = 0;
    for (int32_t slot = 0; slot < MRDP_WEATHER_SLOTS; slot++) {
        const int32_t from_min = slot * MRDP_WEATHER_SLOT_MIN - start_min;
        const int32_t to_min = from_min + MRDP_WEATHER_SLOT_MIN;
        while (first < part->count && (first + 1) * part->slot_min <= from_min) {
            first++;
        }
        int32_t total = 0;
        int32_t known_min = 0;
        for (int32_t i = first; i < part->count && i * part->slot_min < to_min; i++) {
            if (part->values[i] != MRDP_NO_READING_W) {
                const int32_t minutes =
                    min32(to_min, (i + 1) * part->slot_min) - max32(from_min, i * part->slot_min);
                total += part->values[i] * minutes;
                known_min += minutes;
            }
        }
        if (known_min > 0) {
            weather->values[slot] = (uint16_t)mrdp_mean(total, known_min);
        }
    }
}

static mrdp_error write_header(mrdp_weather *weather) {
    const uint32_t crc = mrdp_crc32(0, &weather->header + 1, sizeof *weather - sizeof(mrdp_header));
    weather->header = (mrdp_header){MRDP_WEATHER_MAGIC, MRDP_FORMAT, sizeof *weather, crc};
    return MRDP_OK;
}

mrdp_error mrdp_add_weather(mrdp_weather *weather, const mrdp_weather_part *part) {
    if (!weather || !part) {
        return MRDP_ERR_ARGUMENT;
    }
    if (part->now_minute == 0 && part->count == 0) {
        weather->start_minute = HELD_MIN;
        slide(weather, 0);
        return write_header(weather);
    }
    if (part->now_minute < MRDP_FIRST_MINUTE || part->now_minute > MRDP_LAST_MINUTE ||
        part->start_minute > MRDP_LAST_MINUTE || part->slot_min < 1 ||
        part->slot_min > MRDP_MAX_STAGE_MIN || part->count > MRDP_MAX_WEATHER_VALUES) {
        return MRDP_ERR_RANGE;
    }
    const uint32_t start_minute =
        part->now_minute - part->now_minute % MRDP_WEATHER_SLOT_MIN - MRDP_WEEK_MIN;
    if (mrdp_check_weather(weather, sizeof *weather) != MRDP_OK) {
        weather->start_minute = start_minute + HELD_MIN; /* Makes slide() discard every slot. */
    }
    slide(weather, start_minute);
    merge_part(weather, part);
    return write_header(weather);
}
