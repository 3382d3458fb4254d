/* Validates tables, prices and weather. Data that passes cannot cause an overflow or an
 * out-of-bounds access anywhere else in the core. */
#ifndef MRDP_CHECK_H
#define MRDP_CHECK_H

#include "mrdp.h"

mrdp_error mrdp_check_tables(const void *data, size_t size_bytes, uint32_t workspace_words);

mrdp_error mrdp_check_prices(const void *data, size_t size_bytes, const mrdp_tables *tables);

mrdp_error mrdp_check_weather(const void *data, size_t size_bytes);

#endif
