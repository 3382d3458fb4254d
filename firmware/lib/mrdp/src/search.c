/* The Bellman step for any cost, by search over values. */
#include "bellman.h"

#define SHORT_PIECE 8 /* Up to this many actions, trying them all is quicker than bisecting. */
#define MAX_DEPTH 12

_Static_assert(MRDP_MAX_WINDOW < 1 << MAX_DEPTH, "bisecting a window fits the stack");
_Static_assert((int64_t)(MRDP_MAX_WINDOW + MRDP_MAX_ACTIONS) * 4 * MRDP_MAX_PRICE < INT32_MAX,
               "values fit 32 bits: no slope passes four times the largest price");

typedef struct {
    const int32_t *cost;  /* Of each action; indexed either side of zero. */
    const int32_t *value; /* The next stage's cost-to-go. */
    int32_t *best;        /* This stage's, so far. */
    int32_t top;          /* The highest level of `value`. */
    mrdp_window wanted;
} problem;

/* Sums marginal values into values, and savings into costs. */
static problem start(const mrdp_grid_step *step, mrdp_stage *stage) {
    int32_t *value = step->scratch;
    value[0] = 0;
    for (int32_t level = 0; level < step->count; level++) {
        value[level + 1] = value[level] - step->marginal[level];
    }
    int32_t *cost = stage->saving;
    cost[0] = 0;
    for (int32_t action = 1; action <= stage->discharges; action++) {
        cost[action] = cost[action - 1] - cost[action];
    }
    for (int32_t action = -1; action >= -stage->charges; action--) {
        cost[action] = cost[action + 1] - cost[action];
    }
    for (int32_t level = step->wanted.low; level <= step->wanted.high; level++) {
        step->marginal[level] = INT32_MAX;
    }
    return (problem){cost, value, step->marginal, step->count, step->wanted};
}

static void finish(const problem *p) {
    for (int32_t level = p->wanted.low; level < p->wanted.high; level++) {
        p->best[level] -= p->best[level + 1];
    }
    p->best[p->wanted.high] = 0; /* Clear the leftover value: it could overflow later. */
}

/* Lines 4 to 8 of Algorithm 2, for the actions that lead from `level` to `first` ... `last`.
 * Returns the lowest of those that is best. */
static inline int32_t try_level(const problem *p, int32_t level, int32_t first, int32_t last) {
    int32_t best = INT32_MAX;
    int32_t best_next = first;
    for (int32_t next = first; next <= last; next++) {
        int32_t value = p->cost[level - next] + p->value[next];
        if (value < best) {
            best = value;
            best_next = next;
        }
    }
    p->best[level] = min32(p->best[level], best);
    return best_next;
}

static void try_all(const problem *p, int32_t least, int32_t most) {
    for (int32_t level = p->wanted.low; level <= p->wanted.high; level++) {
        try_level(p, level, max32(0, level - most), min32(p->top, level - least));
    }
}

/* Divide and conquer over levels. With a convex stage cost, the best next level never falls as the
 * current level rises, whatever the shape of the cost-to-go. So the answer for the middle level
 * bounds the search on both sides of it. */
static void bisect(const problem *p, int32_t least, int32_t most) {
    struct {
        int16_t high;
        int16_t last;
    } waiting[MAX_DEPTH];
    int32_t depth = 0;
    int32_t low = max32(p->wanted.low, least);
    int32_t high = min32(p->wanted.high, p->top + most);
    int32_t first = 0;
    int32_t last = p->top;
    for (;;) {
        while (low <= high) {
            waiting[depth].high = (int16_t)high;
            waiting[depth++].last = (int16_t)last;
            int32_t level = (low + high) >> 1;
            last = try_level(p, level, max32(first, level - most), min32(last, level - least));
            high = level - 1;
        }
        if (depth == 0) {
            return;
        }
        low = high + 2;
        first = last;
        high = waiting[--depth].high;
        last = waiting[depth].last;
    }
}

/* Drops the outer actions that save less than any stored unit is worth: they are never best. */
static void drop_dominated(const mrdp_grid_step *step, mrdp_stage *stage) {
    int32_t least = INT32_MAX;
    int32_t most = INT32_MIN;
    for (int32_t level = 0; level < step->count; level++) {
        least = min32(least, step->marginal[level]);
        most = max32(most, step->marginal[level]);
    }
    while (stage->discharges > 0 && stage->saving[stage->discharges] <= least) {
        stage->discharges--;
    }
    while (stage->charges > 0 && stage->saving[-stage->charges] <= -most) {
        stage->charges--;
    }
}

void mrdp_bellman_exhaustive(const mrdp_grid_step *step, mrdp_stage *stage) {
    const problem p = start(step, stage);
    try_all(&p, -stage->charges, stage->discharges);
    finish(&p);
}

void mrdp_bellman_pieces(const mrdp_grid_step *step, mrdp_stage *stage) {
    drop_dominated(step, stage);
    const problem p = start(step, stage);
    const int32_t *cost = p.cost;
    for (int32_t least = -stage->charges; least <= stage->discharges;) {
        int32_t most = min32(least + 1, stage->discharges);
        while (most < stage->discharges &&
               cost[most + 1] - cost[most] >= cost[most] - cost[most - 1]) {
            most++;
        }
        if (most - least < SHORT_PIECE) {
            try_all(&p, least, most);
        } else {
            bisect(&p, least, most);
        }
        least = most + 1;
    }
    finish(&p);
}
