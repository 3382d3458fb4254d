/* The Bellman step for convex costs.
 *
 * The step is a min-plus convolution, and the slopes of that are the sorted union of the slopes of
 * its two parts. So a discharge that earns more than the least valuable stored unit takes its
 * place in the sorted list, and pushes that unit off the top. A charge mirrors this at the bottom.
 * Only the marginal values between an edge and the deepest newcomer move. */
#include "bellman.h"

#define BLOCK 8
#define LEAP 24

/* `sign` is 1 for discharges, which enter at the top, and -1 for charges. `edge` is the outermost
 * marginal value that is wanted, and `depth` of them lie from there inward. */
MRDP_SPECIALISED void merge_side(int32_t *edge, int32_t depth, const int32_t *saving,
                                 int32_t actions, const int32_t sign) {
    const int32_t inward = -sign;
    /* With the merge's cutoff nearly all of the actions enter, so count down from there. */
    int32_t entering = min32(actions, depth);
    while (entering > 0 && saving[sign * entering] <= sign * edge[inward * (entering - 1)]) {
        entering--;
    }

    int32_t *to = edge;
    int32_t left = depth - entering;
    for (; entering > 0; entering--) {
        const int32_t newcomer = sign * saving[sign * entering];
        if (left > 0) {
            const int32_t *from = to + inward * entering;
            while (left > BLOCK && sign * from[inward * (BLOCK - 1)] < sign * newcomer) {
                /* Marginal values come in long equal runs, and moving within one changes nothing.
                 */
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
            for (; left > 0 && sign * *from < sign * newcomer; left--) {
                *to = *from;
                to += inward;
                from += inward;
            }
        }
        *to = newcomer;
        to += inward;
    }
}

void mrdp_bellman_merge(const mrdp_backup *backup, const mrdp_stage *stage) {
    const mrdp_window wanted = backup->wanted;
    if (stage->discharges > 0) {
        merge_side(&backup->marginal[wanted.high - 1], wanted.high, stage->saving,
                   stage->discharges, 1);
    }
    if (stage->charges > 0) {
        merge_side(&backup->marginal[wanted.low], backup->count - wanted.low, stage->saving,
                   stage->charges, -1);
    }
}
