/* Integer helpers that call library routines on a Cortex-M0, and so gain nothing from inlining. */
#include "fixed.h"

int32_t mrdp_scale(int32_t value, int32_t factor, int bits) {
    return (int32_t)(((int64_t)value * factor + ((int64_t)1 << (bits - 1))) >> bits);
}

/* Divides unsigned numbers, so that the signed division routine is not linked in. */
int32_t mrdp_mean(int32_t total, int32_t count) {
    uint32_t size = (uint32_t)(total < 0 ? -total : total);
    int32_t quotient = (int32_t)((size + (uint32_t)count / 2) / (uint32_t)count);
    return total < 0 ? -quotient : quotient;
}

/* By default this is long division for only the 21 bits that the result can have, so that no 64-bit
 * division routine is linked in. */
int32_t mrdp_wide_mean(int64_t total, int32_t count) {
    const uint64_t size = (uint64_t)(total < 0 ? -total : total) + (uint32_t)count / 2;
#if MRDP_FAVOUR_SPEED
    const uint32_t low = (uint32_t)(size / (uint32_t)count);
#else
    const int bits = 21;
    uint32_t rest = (uint32_t)(size >> bits);
    uint32_t low = (uint32_t)size << (32 - bits); /* The quotient shifts in as these shift out. */
    for (int bit = 0; bit < bits; bit++) {
        rest = rest << 1 | low >> 31;
        low <<= 1;
        if (rest >= (uint32_t)count) {
            rest -= (uint32_t)count;
            low++;
        }
    }
#endif
    return total < 0 ? -(int32_t)low : (int32_t)low;
}
