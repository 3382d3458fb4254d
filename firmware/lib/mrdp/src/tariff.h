/* The wall clock, and the prices at any minute. */
#ifndef MRDP_TARIFF_H
#define MRDP_TARIFF_H

#include "mrdp.h"

/* A reader of prices. It keeps the last span of minutes over which they were constant. */
typedef struct {
    const mrdp_tables *tables;
    const mrdp_prices *dated; /* May be NULL. */
    int32_t start_minute;
    int32_t end_minute;
    mrdp_price price;
} mrdp_price_reader;

const mrdp_clock_span *mrdp_clock_at(const mrdp_tables *tables, uint32_t minute);

/* The mean prices over `length_min` minutes. Quickest when called from the future backward. */
mrdp_price mrdp_mean_price(mrdp_price_reader *reader, int32_t start_minute, int32_t length_min);

#endif
