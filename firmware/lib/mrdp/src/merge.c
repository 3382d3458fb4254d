/* The Bellman step for convex costs.
 *
 * The step is a min-plus convolution, whose slopes are the sorted union of the slopes of its two
 * operands. So a discharge action that earns more than the least valuable stored unit is inserted
 * into the sorted list, and that unit drops off the top. Charging mirrors this at the bottom. Only
 * the marginal values between the edge and the deepest insertion move. */
#include "bellman.h"

#define BLOCK 8
#define LEAP 24

/* `sign` is 1 for discharges, which enter at the top, and -1 for charges. `edge` is the outermost
 * marginal value that is wanted, and `depth` of them lie from there inward. */
MRDP_ALWAYS_INLINE void merge_side(int32_t *edge, int32_t depth, const int32_t *saving,
                                   int32_t actions, const int32_t sign) {
    const int32_t inward = -sign;
    /* After the cutoff nearly all actions are inserted, so search down from all of them. */
    int32_t entering = min32(actions, depth);
    while (entering > 0 && saving[sign * entering] <= sign * edge[inward * (entering - 1)]) {
        entering--;
    }

    int32_t *to = edge;
    int32_t left = depth - entering;
    for (; entering > 0; entering--) {
        const int32_t inserted = sign * saving[sign * entering];
        if (left > 0) {
            const int32_t *from = to + inward * entering;
            while (left > BLOCK && sign * from[inward * (BLOCK - 1)] < sign * inserted) {
                /* Marginal values come in long runs of equal values, which need no copying. */
                const int32_t run = *to;
                if (from[inward * (BLOCK - 1)] == run) {
                    while (left > BLOCK + LEAP && from[inward * (BLOCK + LEAP - 1)] == run) {
                        to += inward * LEAP;
                        from += inward * LEAP;
                        left -= LEAP;
                    }
                } else {
#pragma GCC unroll 8
                    for (int32_t i = 0; i < BLOCK; i++) {
                        to[inward * i] = from[inward * i];
                    }
                }
                to += inward * BLOCK;
                from += inward * BLOCK;
                left -= BLOCK;
            }
            for (; left > 0 && sign * *from < sign * inserted; left--) {
                *to = *from;
                to += inward;
                from += inward;
            }
        }
        *to = inserted;
        to += inward;
    }
}

void mrdp_bellman_merge(const mrdp_grid_step *step, const mrdp_stage *stage) {
    const mrdp_window wanted = step->wanted;
    if (stage->discharges > 0) {
        merge_side(&step->marginal[wanted.high - 1], wanted.high, stage->saving, stage->discharges,
                   1);
    }
    if (stage->charges > 0) {
        merge_side(&step->marginal[wanted.low], step->count - wanted.low, stage->saving,
                   stage->charges, -1);
    }
}
