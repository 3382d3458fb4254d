/* The integer helpers that an M0 needs library routines for, and so are not worth inlining. */
#include "fixed.h"

int32_t mrdp_scale(int32_t value, int32_t factor, int bits) {
    return (int32_t)(((int64_t)value * factor + ((int64_t)1 << (bits - 1))) >> bits);
}

/* Unsigned division keeps a second routine out of the flash. */
int32_t mrdp_mean(int32_t total, int32_t count) {
    uint32_t size = (uint32_t)(total < 0 ? -total : total);
    int32_t quotient = (int32_t)((size + (uint32_t)count / 2) / (uint32_t)count);
    return total < 0 ? -quotient : quotient;
}
