/* One Bellman step of Algorithm 2, three ways. All give identical results where they apply.
 *
 * A cost-to-go V is held as its marginal values, V(level) - V(level + 1), in price units. Only
 * differences decide anything, and this form stays small and is the same on every grid. */
#ifndef MRDP_BELLMAN_H
#define MRDP_BELLMAN_H

#include "costs.h"

/* The reachable set of a stage: the levels from `low` to `high`. */
typedef struct {
    int32_t low;
    int32_t high;
} mrdp_window;

/* A step from the next stage's marginal values to this stage's, in place. Levels are counted from
 * the bottom of the next stage's window, which contains this stage's. */
typedef struct {
    int32_t *marginal; /* `count` of them, and one spare. */
    int32_t count;
    mrdp_window wanted;
    int32_t *scratch; /* Room for `count + 1` values. */
} mrdp_backup;

/* Tries every action from every level. The oracle for the other two. Overwrites the savings. */
void mrdp_bellman_exhaustive(const mrdp_backup *backup, mrdp_stage *stage);

/* Searches each convex piece of any cost in n log n. Overwrites the savings. */
void mrdp_bellman_pieces(const mrdp_backup *backup, mrdp_stage *stage);

/* Merges two sorted lists. Both the cost and the cost-to-go must be convex. */
void mrdp_bellman_merge(const mrdp_backup *backup, const mrdp_stage *stage);

/* The savings that the merge would leave out. */
static inline mrdp_cutoff mrdp_merge_cutoff(const mrdp_backup *backup) {
    return (mrdp_cutoff){.charge = -backup->marginal[backup->wanted.low],
                         .discharge = backup->marginal[backup->wanted.high - 1]};
}

#endif
