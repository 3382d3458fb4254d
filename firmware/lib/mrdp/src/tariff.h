/* The wall clock, and the prices at any minute. */
#ifndef MRDP_TARIFF_H
#define MRDP_TARIFF_H

#include "mrdp.h"

/* A reader of prices. It keeps the last span of minutes over which they were constant. */
typedef struct {
    const mrdp_tables *tables;
    const mrdp_prices *dated; /* May be NULL. */
    int32_t barrier;
    int unit_shift; /* Dated prices can need a coarser unit than the tables have. */
    int32_t published_until_minute;
    int32_t start_minute;
    int32_t end_minute;
    mrdp_price price;
} mrdp_price_reader;

mrdp_price_reader mrdp_price_reader_of(const mrdp *controller);

/* Converts a price or a wear slope from the tables' unit to the reader's. */
static inline int32_t mrdp_rescale_price(const mrdp_price_reader *reader, int32_t price) {
    const int shift = reader->unit_shift;
    return shift ? (price >> shift) + (price >> (shift - 1) & 1) : price;
}

/* The trailer of format 2 dated prices. */
static inline const mrdp_price_terms *mrdp_price_terms_of(const mrdp_prices *prices) {
    const void *terms =
        (const uint8_t *)prices + prices->header.length_bytes - sizeof(mrdp_price_terms);
    return terms;
}

/* The month of a day counted from 1970-01-01. January is 0. */
uint32_t mrdp_month_of(uint32_t day);

const mrdp_clock_span *mrdp_clock_at(const mrdp_tables *tables, uint32_t minute);

/* The mean prices over `length_min` minutes. Quickest when called from the future backward. */
mrdp_price mrdp_mean_price(mrdp_price_reader *reader, int32_t start_minute, int32_t length_min);

#endif
