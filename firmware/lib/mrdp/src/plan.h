/* The paper's controller: Algorithm 1 on the forecast, and the decision that comes of it. */
#ifndef MRDP_PLAN_H
#define MRDP_PLAN_H

#include "history.h"
#include "reach.h"

/* The mean net load of each stage, two to a word. */
typedef struct {
    int32_t *packed;
} mrdp_net_loads;

/* What the first minute's decision is made from. It points into the workspace. */
typedef struct {
    mrdp_stage stage;        /* The first minute's costs. */
    const int32_t *marginal; /* The cost-to-go after it, from the bottom of `window`. */
    mrdp_window window;
    int32_t position; /* The stored energy in levels of the finest grid; MRDP_LEVEL_BITS. */
    bool has_searched;
} mrdp_plan;

/* The workspace that a plan on these tables takes. */
uint32_t mrdp_plan_words(const mrdp_tables *tables);

/* Where the net loads are kept in the controller's workspace. */
mrdp_net_loads mrdp_net_loads_of(const mrdp *controller);

/* Stages must be set in order. */
static inline void mrdp_net_loads_set(mrdp_net_loads net_loads, uint32_t stage, int32_t net_w) {
    int32_t *word = &net_loads.packed[stage / 2];
    net_w = mrdp_clip_net(net_w);
    *word = stage % 2 ? *word + net_w * 0x10000 : net_w + MRDP_MAX_NET_W;
}

/* Sets every stage from the forecast. The history must hold a day. */
void mrdp_net_loads_forecast(const mrdp *controller);

/* Solves backward from the end of the horizon. The net loads must have been set. */
mrdp_plan mrdp_plan_solve(const mrdp *controller, uint32_t minute, int32_t energy_mwh);

/* The best whole number of levels to move. */
mrdp_band mrdp_choose_action(const mrdp_tables *tables, const mrdp_plan *plan, mrdp_band allowed);

#endif
