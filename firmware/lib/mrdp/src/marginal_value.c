/* Bellman steps and averaging on piecewise-constant marginal values. */
#include "marginal_value.h"

#include "fixed.h"

static void swap_with_scratch(mrdp_marginal_value *value, int32_t count, mrdp_scratch *scratch) {
    mrdp_piece *old = value->pieces;
    *value = (mrdp_marginal_value){scratch->spare, count};
    scratch->spare = old;
}

/* The Bellman step is a min-plus convolution, whose slopes are the sorted union of the slopes of
 * its two operands. So this merges two sorted lists: each output piece ends at the sum of the
 * positions reached in both. Pieces outside the battery's range are dropped. Writes to the scratch
 * buffer, and returns the end of the new list. */
static mrdp_piece *merge(const mrdp_marginal_value *value, const mrdp_stage_cost *stage_cost,
                         const mrdp_scratch *scratch) {
    const mrdp_piece *piece = value->pieces;
    const mrdp_piece *cost_piece = stage_cost->pieces;
    const int32_t range = scratch->range;
    int32_t room = scratch->capacity - value->count;
    int32_t shift = stage_cost->start;
    mrdp_piece *out = scratch->spare;
    for (;; cost_piece++) {
        /* The stage cost ends above zero, so the range is filled before `value` runs out. */
        const int32_t next =
            cost_piece < stage_cost->pieces + stage_cost->count ? cost_piece->slope : INT32_MIN;
        for (const mrdp_piece *last = value->pieces + value->count;
             piece < last && piece->slope >= next; piece++) {
            const int32_t end = piece->end + shift;
            if (end > 0) {
                *out++ = (mrdp_piece){piece->slope, end};
                if (end >= range) {
                    return out;
                }
            }
        }
        shift = cost_piece->end;
        const int32_t end = shift + (piece > value->pieces ? piece[-1].end : 0);
        if (end <= 0) {
            continue;
        }
        /* If the buffer is full, extend a neighbouring piece instead of adding one. */
        const bool is_first = out == scratch->spare;
        if ((is_first || out[-1].slope != next) && (room-- > 0 || (is_first && end >= range))) {
            *out++ = (mrdp_piece){next, end};
        } else if (!is_first) {
            out[-1].end = end;
        }
        if (end >= range) {
            return out;
        }
    }
}

void mrdp_bellman_step(mrdp_marginal_value *value, const mrdp_stage_cost *stage_cost,
                       mrdp_scratch *scratch) {
    mrdp_piece *end = merge(value, stage_cost, scratch);
    end[-1].end = scratch->range;
    swap_with_scratch(value, (int32_t)(end - scratch->spare), scratch);
}

/* Matches the cheapest charging to the most valuable storage, for as long as that gains. */
int64_t mrdp_gain_from_empty(const mrdp_marginal_value *value, const mrdp_stage_cost *stage_cost) {
    int64_t gain = 0;
    int32_t stored = 0;
    const mrdp_piece *piece = value->pieces;
    for (int32_t i = stage_cost->count - 1; i >= 0; i--) {
        const int32_t most = -(i > 0 ? stage_cost->pieces[i - 1].end : stage_cost->start);
        const int32_t cost = stage_cost->pieces[i].slope;
        while (stored < most && piece < value->pieces + value->count && piece->slope > cost) {
            const int32_t end = min32(most, piece->end);
            gain += (int64_t)(piece->slope - cost) * (end - stored);
            stored = end;
            piece += end == piece->end;
        }
    }
    return gain;
}

#define FRACTION_BITS 12 /* The most that fit when multiplied by a difference of two slopes. */

/* Divides by the width of a bin using a reciprocal, which needs no 64-bit product. */
typedef struct {
    int shift;
    uint32_t inverse;
} bin_divider;

static bin_divider bin_divider_for(int32_t range) {
    const uint32_t width = (uint32_t)(range >> MRDP_BINS_BITS) + 1;
    int shift = 0;
    while (width >> shift >= 1u << 16) {
        shift++;
    }
    return (bin_divider){shift, (1u << 31) / (width >> shift)};
}

static uint32_t fraction_of_bin(uint32_t energy, bin_divider by) {
    return ((energy >> by.shift) * by.inverse + (1u << (30 - FRACTION_BITS))) >>
           (31 - FRACTION_BITS);
}

/* Replaces a list with its mean slope in each bin. That is the slope at the top of the bin, plus
 * each drop in slope inside the bin times the fraction of the bin that lies below the drop. */
static void average_over_bins(mrdp_marginal_value *value, mrdp_scratch *scratch, bin_divider by) {
    const mrdp_piece *piece = value->pieces;
    int32_t bottom = 0;
    for (int32_t bin = 0; bin < MRDP_BINS; bin++) {
        const int32_t top = (bin + 1) * scratch->range >> MRDP_BINS_BITS;
        uint32_t drops = 1u << (FRACTION_BITS - 1);
        for (; piece->end < top; piece++) {
            const uint32_t fraction = fraction_of_bin((uint32_t)(piece->end - bottom), by);
            drops += (uint32_t)(piece->slope - piece[1].slope) * fraction;
        }
        scratch->spare[bin] = (mrdp_piece){piece->slope + (int32_t)(drops >> FRACTION_BITS), top};
        bottom = top;
    }
    swap_with_scratch(value, MRDP_BINS, scratch);
}

void mrdp_mix(mrdp_marginal_value *values, int32_t count, mrdp_scratch *scratch) {
    const bin_divider by = bin_divider_for(scratch->range);
    for (int32_t i = 0; i < count; i++) {
        average_over_bins(&values[i], scratch, by);
    }
    for (int32_t bin = 0; bin < MRDP_BINS; bin++) {
        int32_t total = 0;
        for (int32_t i = 0; i < count; i++) {
            total += values[i].pieces[bin].slope;
        }
        const int32_t mean = mrdp_mean(total, count);
        for (int32_t i = 0; i < count; i++) {
            int32_t *slope = &values[i].pieces[bin].slope;
            const int32_t sum = *slope + mean;
            /* Ties round to even, as a bias would accumulate over the horizon. */
            *slope = (sum + (sum >> 1 & 1)) >> 1;
        }
    }
}

int32_t mrdp_mean_slope(const mrdp_marginal_value *value, int32_t low, int32_t high,
                        int32_t least) {
    int64_t total = 0;
    int32_t from = low;
    for (const mrdp_piece *piece = value->pieces; from < high; piece++) {
        const int32_t to = min32(piece->end, high);
        if (to > from) {
            total += (int64_t)max32(piece->slope, least) * (to - from);
            from = to;
        }
    }
    return mrdp_wide_mean(total, high - low);
}
