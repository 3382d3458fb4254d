/* The core's CRC-32, eight bytes at a time. The fuzzers link this in its place, as they would
 * otherwise spend most of their time checking tables. A store made with the real one must open. */
#include <string.h>

#include "mrdp.h"

#define POLYNOMIAL 0xEDB88320u

static uint32_t table[8][256];

__attribute__((constructor)) static void fill_table(void) {
    for (uint32_t byte = 0; byte < 256; byte++) {
        uint32_t crc = byte;
        for (int bit = 0; bit < 64; bit++) {
            crc = crc >> 1 ^ (crc & 1 ? POLYNOMIAL : 0);
            table[bit / 8][byte] = crc;
        }
    }
}

/* Only the ends are checked by the sanitizers: that catches any length that is too long. */
__attribute__((no_sanitize("address", "undefined", "coverage"))) static uint32_t
unchecked(uint32_t crc, const uint8_t *bytes, size_t size) {
    for (; size >= 8; size -= 8, bytes += 8) {
        uint64_t block;
        memcpy(&block, bytes, sizeof block);
        block ^= crc;
        crc = 0;
#pragma GCC unroll 8
        for (int i = 0; i < 8; i++) {
            crc ^= table[7 - i][block >> (8 * i) & 0xFF];
        }
    }
    while (size-- > 0) {
        crc = crc >> 8 ^ table[0][(crc ^ *bytes++) & 0xFF];
    }
    return crc;
}

uint32_t mrdp_crc32(uint32_t crc, const void *data, size_t size_bytes) {
    if (size_bytes > 0) {
        const volatile uint8_t *bytes = data;
        (void)(bytes[0] + bytes[size_bytes - 1]);
    }
    return ~unchecked(~crc, data, size_bytes);
}
