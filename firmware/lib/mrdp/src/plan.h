/* Multi-resolution dynamic programming: Algorithm 1, and the decision that comes of it. */
#ifndef MRDP_PLAN_H
#define MRDP_PLAN_H

#include "outlook.h"
#include "reach.h"
#include "tariff.h"

typedef struct {
    const mrdp_tables *tables;
    void (*probe)(mrdp_phase phase);
    mrdp_backup backup;
    mrdp_stage stage;
    bool is_convex; /* Of the cost-to-go in hand. */
    bool has_searched;
    int32_t *marginal; /* The cost-to-go in hand, from the bottom of `window`. */
    mrdp_window window;
    int32_t *rows;    /* The room for it. A stochastic plan has two more rows after this. */
    int32_t position; /* The stored energy in levels of the finest grid; MRDP_LEVEL_BITS. */
    int32_t terminal; /* The marginal value of energy left at the end. */
    mrdp_extent extent;
    mrdp_outlook outlook;
    mrdp_price_reader prices;
    mrdp_tiers tiers;
} mrdp_plan;

/* The workspace that a plan on these tables takes. */
uint32_t mrdp_plan_words(const mrdp_tables *tables);

/* Lays a plan out in the controller's workspace. The caller then prepares `plan->outlook`. */
void mrdp_plan_start(mrdp_plan *plan, const mrdp *controller);

/* Works back from the end of the horizon. Leaves the cost-to-go after the first minute in
 * `marginal`, and the first minute's prices in `tiers`. */
void mrdp_plan_solve(mrdp_plan *plan, uint32_t minute, int32_t energy_mwh);

/* One stage of Algorithm 2, at the prices in `tiers`: the cost-to-go in hand becomes that of the
 * stage before it, over `window`. */
void mrdp_plan_stage(mrdp_plan *plan, const mrdp_sub_horizon *sub, uint32_t stage,
                     uint32_t lead_min, mrdp_window window);

/* The marginal value of one level's worth of energy, from `position` up. Past the window, the
 * nearest marginal value holds. */
int32_t mrdp_plan_marginal(const mrdp_plan *plan, int32_t position);

static inline void mrdp_plan_enter(const mrdp_plan *plan, mrdp_phase phase) {
    if (plan->probe) {
        plan->probe(phase);
    }
}

/* The paper's decision: the best whole number of levels to move, given the forecast. */
mrdp_band mrdp_choose_action(mrdp_plan *plan, mrdp_band allowed);

/* The band, or the set-point, that is best over the first minute's scenarios. */
mrdp_band mrdp_choose_band(const mrdp_plan *plan, mrdp_band allowed, mrdp_band previous);

#endif
