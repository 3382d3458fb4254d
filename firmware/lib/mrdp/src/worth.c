/* Bellman steps and averages on lists of pieces. */
#include "worth.h"

#include "fixed.h"

static void trade(mrdp_worth *worth, int32_t count, mrdp_shelf *shelf) {
    mrdp_piece *old = worth->pieces;
    *worth = (mrdp_worth){shelf->spare, count};
    shelf->spare = old;
}

/* The step is a min-plus convolution, and the slopes of that are the sorted union of the slopes of
 * its two parts. So each piece ends at the sum of how far the two lists have got, and what then
 * lies outside the range is dropped. Returns the end of the new list, on the spare room. */
static mrdp_piece *merge(const mrdp_worth *worth, const mrdp_offer *offer,
                         const mrdp_shelf *shelf) {
    const mrdp_piece *held = worth->pieces;
    const mrdp_piece *offered = offer->pieces;
    const int32_t range = shelf->range;
    int32_t room = shelf->capacity - worth->count;
    int32_t shift = offer->start;
    mrdp_piece *out = shelf->spare;
    for (;; offered++) {
        /* The offer ends above zero, so the range is filled before the held pieces run out. */
        const int32_t next = offered < offer->pieces + offer->count ? offered->slope : INT32_MIN;
        for (const mrdp_piece *last = worth->pieces + worth->count;
             held < last && held->slope >= next; held++) {
            const int32_t end = held->end + shift;
            if (end > 0) {
                *out++ = (mrdp_piece){held->slope, end};
                if (end >= range) {
                    return out;
                }
            }
        }
        shift = offered->end;
        const int32_t end = shift + (held > worth->pieces ? held[-1].end : 0);
        if (end <= 0) {
            continue;
        }
        /* Where there is no room, a neighbour takes the piece in. */
        const bool is_first = out == shelf->spare;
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

void mrdp_back_up(mrdp_worth *worth, const mrdp_offer *offer, mrdp_shelf *shelf) {
    mrdp_piece *end = merge(worth, offer, shelf);
    end[-1].end = shelf->range;
    trade(worth, (int32_t)(end - shelf->spare), shelf);
}

/* The cheapest units fill the most valuable room, for as long as that pays. */
int64_t mrdp_gain_from_empty(const mrdp_worth *worth, const mrdp_offer *offer) {
    int64_t gain = 0;
    int32_t stored = 0;
    const mrdp_piece *held = worth->pieces;
    for (int32_t i = offer->count - 1; i >= 0; i--) {
        const int32_t most = -(i > 0 ? offer->pieces[i - 1].end : offer->start);
        const int32_t cost = offer->pieces[i].slope;
        while (stored < most && held < worth->pieces + worth->count && held->slope > cost) {
            const int32_t end = min32(most, held->end);
            gain += (int64_t)(held->slope - cost) * (end - stored);
            stored = end;
            held += end == held->end;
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
    const uint32_t width = (uint32_t)(range >> MRDP_PARTS_BITS) + 1;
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
static void level(mrdp_worth *worth, mrdp_shelf *shelf, bin_divider by) {
    const mrdp_piece *piece = worth->pieces;
    int32_t bottom = 0;
    for (int32_t part = 0; part < MRDP_PARTS; part++) {
        const int32_t top = (part + 1) * shelf->range >> MRDP_PARTS_BITS;
        uint32_t falls = 1u << (FRACTION_BITS - 1);
        for (; piece->end < top; piece++) {
            const uint32_t share = fraction_of_bin((uint32_t)(piece->end - bottom), by);
            falls += (uint32_t)(piece->slope - piece[1].slope) * share;
        }
        shelf->spare[part] = (mrdp_piece){piece->slope + (int32_t)(falls >> FRACTION_BITS), top};
        bottom = top;
    }
    trade(worth, MRDP_PARTS, shelf);
}

void mrdp_mix(mrdp_worth *worths, int32_t count, mrdp_shelf *shelf) {
    const bin_divider by = bin_divider_for(shelf->range);
    for (int32_t i = 0; i < count; i++) {
        level(&worths[i], shelf, by);
    }
    for (int32_t part = 0; part < MRDP_PARTS; part++) {
        int32_t total = 0;
        for (int32_t i = 0; i < count; i++) {
            total += worths[i].pieces[part].slope;
        }
        const int32_t mean = mrdp_mean(total, count);
        for (int32_t i = 0; i < count; i++) {
            int32_t *slope = &worths[i].pieces[part].slope;
            const int32_t sum = *slope + mean;
            /* Ties round to even, as a bias would accumulate over the horizon. */
            *slope = (sum + (sum >> 1 & 1)) >> 1;
        }
    }
}

int32_t mrdp_mean_slope(const mrdp_worth *worth, int32_t low, int32_t high, int32_t least) {
    int64_t total = 0;
    int32_t from = low;
    for (const mrdp_piece *piece = worth->pieces; from < high; piece++) {
        const int32_t to = min32(piece->end, high);
        if (to > from) {
            total += (int64_t)max32(piece->slope, least) * (to - from);
            from = to;
        }
    }
    return mrdp_wide_mean(total, high - low);
}
