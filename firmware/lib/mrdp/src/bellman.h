/* Three implementations of one Bellman step of Algorithm 2. They give identical results wherever
 * more than one applies.
 *
 * A cost-to-go V is stored as its marginal values, V(level) - V(level + 1), in price units.
 * Decisions depend only on these differences, which stay small and have the same unit on every
 * grid. */
#ifndef MRDP_BELLMAN_H
#define MRDP_BELLMAN_H

#include "action_costs.h"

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
} mrdp_grid_step;

/* Tries every action from every level: the test oracle for the other two. Overwrites the
 * savings. */
void mrdp_bellman_exhaustive(const mrdp_grid_step *step, mrdp_stage *stage);

/* For any cost: searches each of its convex pieces in O(n log n). Overwrites the savings. */
void mrdp_bellman_pieces(const mrdp_grid_step *step, mrdp_stage *stage);

/* Merges two sorted lists. Both the cost and the cost-to-go must be convex. */
void mrdp_bellman_merge(const mrdp_grid_step *step, const mrdp_stage *stage);

/* The savings at or below which an action cannot change the merge's result. */
static inline mrdp_cutoff mrdp_merge_cutoff(const mrdp_grid_step *step) {
    return (mrdp_cutoff){.charge = -step->marginal[step->wanted.low],
                         .discharge = step->marginal[step->wanted.high - 1]};
}

#endif
