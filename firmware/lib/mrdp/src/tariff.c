/* The wall clock, and the prices at any minute. */
#include "tariff.h"

#include "fixed.h"

#define EPOCH_WEEKDAY 3 /* 1970-01-01 was a Thursday. */

const mrdp_clock_span *mrdp_clock_at(const mrdp_tables *tables, uint32_t minute) {
    const mrdp_clock_span *span = tables->clock;
    while (span->end_minute <= minute) {
        span++;
    }
    return span;
}

/* Years are counted from March, which puts each leap day at an end. */
uint32_t mrdp_month_of(uint32_t day) {
    const uint32_t days_since_march_1600 = day + 135080;
    const uint32_t quarters_per_century = 146097;
    const uint32_t quarters_per_year = 1461;
    uint32_t day_of_century = (4 * days_since_march_1600 + 3) % quarters_per_century / 4;
    uint32_t day_of_year = (4 * day_of_century + 3) % quarters_per_year / 4;
    uint32_t from_march = (5 * day_of_year + 2) / 153; /* Five months make 153 days. */
    return from_march < 10 ? from_march + 2 : from_march - 10;
}

mrdp_price_reader mrdp_price_reader_of(const mrdp *controller) {
    const mrdp_prices *dated = controller->prices;
    mrdp_price_reader reader = {controller->tables, dated,
                                .barrier = controller->tables->tariff.barrier};
    if (dated && dated->header.format == MRDP_FORMAT) {
        reader.published_until_minute =
            (int32_t)dated->start_minute + dated->count * dated->slot_min;
    } else if (dated) {
        const mrdp_price_terms *terms = mrdp_price_terms_of(dated);
        reader.barrier = terms->barrier;
        reader.unit_shift = (int)terms->unit_shift;
        reader.published_until_minute = (int32_t)terms->published_until_minute;
    }
    return reader;
}

static void shrink_span(mrdp_price_reader *reader, int32_t start_minute, int32_t end_minute) {
    reader->start_minute = max32(reader->start_minute, start_minute);
    reader->end_minute = min32(reader->end_minute, end_minute);
}

static mrdp_price dated_price(mrdp_price_reader *reader, int32_t minute) {
    const mrdp_prices *dated = reader->dated;
    if (dated) {
        const int32_t start = (int32_t)dated->start_minute;
        const int32_t end = start + dated->count * dated->slot_min;
        if (minute < start) {
            shrink_span(reader, 0, start);
        } else if (minute >= end) {
            shrink_span(reader, end, INT32_MAX);
        } else {
            int32_t slot = (int32_t)((uint32_t)(minute - start) / dated->slot_min);
            shrink_span(reader, start + slot * dated->slot_min,
                        start + (slot + 1) * dated->slot_min);
            return dated->slots[slot];
        }
    }
    return (mrdp_price){MRDP_NO_PRICE, MRDP_NO_PRICE};
}

static mrdp_price period_price(mrdp_price_reader *reader, int32_t minute) {
    const mrdp_tables *tables = reader->tables;
    const mrdp_clock_span *clock = mrdp_clock_at(tables, (uint32_t)minute);
    shrink_span(reader, clock == tables->clock ? 0 : (int32_t)clock[-1].end_minute,
                clock->end_minute == UINT32_MAX ? INT32_MAX : (int32_t)clock->end_minute);

    const uint32_t wall_minute = (uint32_t)(minute + clock->offset_min);
    const uint32_t day = wall_minute / MRDP_DAY_MIN;
    const uint32_t time_min = wall_minute - day * MRDP_DAY_MIN;
    const mrdp_tariff *tariff = &tables->tariff;
    const mrdp_period *period =
        &tariff->periods[tariff->first_period[mrdp_month_of(day)][(day + EPOCH_WEEKDAY) % 7]];
    uint32_t start_min = 0;
    for (; period->end_min <= time_min; period++) {
        start_min = period->end_min;
    }
    const int32_t midnight = minute - (int32_t)time_min;
    shrink_span(reader, midnight + (int32_t)start_min, midnight + (int32_t)period->end_min);
    return (mrdp_price){mrdp_rescale_price(reader, period->price.buy),
                        mrdp_rescale_price(reader, period->price.sell)};
}

static void seek(mrdp_price_reader *reader, int32_t minute) {
    reader->start_minute = 0;
    reader->end_minute = INT32_MAX;
    mrdp_price price = dated_price(reader, minute);
    if (price.buy == MRDP_NO_PRICE || price.sell == MRDP_NO_PRICE) {
        const mrdp_price fallback = period_price(reader, minute);
        price.buy = price.buy == MRDP_NO_PRICE ? fallback.buy : price.buy;
        price.sell = price.sell == MRDP_NO_PRICE ? fallback.sell : price.sell;
    }
    /* Clamp a price spike to the unit's range. It still ranks above every other price. */
    const int32_t limit = reader->barrier;
    reader->price.buy = clamp32(price.buy, -limit, limit);
    reader->price.sell = clamp32(price.sell, -limit, limit);
}

mrdp_price mrdp_mean_price(mrdp_price_reader *reader, int32_t start_minute, int32_t length_min) {
    int32_t end_minute = start_minute + length_min;
    if (start_minute >= reader->start_minute && end_minute <= reader->end_minute) {
        return reader->price;
    }
    mrdp_price total = {0, 0};
    while (end_minute > start_minute) {
        if (end_minute <= reader->start_minute || end_minute > reader->end_minute) {
            seek(reader, end_minute - 1);
        }
        int32_t minutes = end_minute - max32(start_minute, reader->start_minute);
        total.buy += reader->price.buy * minutes;
        total.sell += reader->price.sell * minutes;
        end_minute -= minutes;
    }
    return (mrdp_price){mrdp_mean(total.buy, length_min), mrdp_mean(total.sell, length_min)};
}
