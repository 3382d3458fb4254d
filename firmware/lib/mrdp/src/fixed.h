/* Small integer helpers. */
#ifndef MRDP_FIXED_H
#define MRDP_FIXED_H

#include <stdint.h>

/* cppcheck-suppress shiftNegativeLHS ; C leaves this to the compiler, so it is checked here. */
_Static_assert(-3 >> 1 == -2, "a right shift must round a negative number down");

/* Define as 1 for a processor with fast division and plenty of room for code. The results are the
 * same either way. */
#ifndef MRDP_FAVOUR_SPEED
#define MRDP_FAVOUR_SPEED 0
#endif

/* For a function that takes a direction as an argument. Once it is inlined the direction is a
 * constant, so one source serves charging and discharging at full speed. */
#if defined(__GNUC__)
#define MRDP_ALWAYS_INLINE static inline __attribute__((always_inline))
#else
#define MRDP_ALWAYS_INLINE static inline
#endif

static inline int32_t min32(int32_t a, int32_t b) {
    return a < b ? a : b;
}

static inline int32_t max32(int32_t a, int32_t b) {
    return a > b ? a : b;
}

static inline uint32_t minu32(uint32_t a, uint32_t b) {
    return a < b ? a : b;
}

static inline uint32_t maxu32(uint32_t a, uint32_t b) {
    return a > b ? a : b;
}

static inline int32_t clamp32(int32_t value, int32_t low, int32_t high) {
    return min32(max32(value, low), high);
}

/* value / 2^bits, to the nearest. */
static inline int32_t round_shift(int32_t value, int bits) {
    return (value + (1 << (bits - 1))) >> bits;
}

/* value * factor / 2^bits, to the nearest. The product may pass 32 bits; the result may not. */
int32_t mrdp_scale(int32_t value, int32_t factor, int bits);

/* total / count, to the nearest. */
int32_t mrdp_mean(int32_t total, int32_t count);

/* The same for a 64-bit total. The magnitude of the result must be under 2^20. */
int32_t mrdp_wide_mean(int64_t total, int32_t count);

#endif
