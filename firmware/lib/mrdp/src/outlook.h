/* The net loads that a plan is made for: one for each stage, or a set of scenarios for each. */
#ifndef MRDP_OUTLOOK_H
#define MRDP_OUTLOOK_H

#include "fixed.h"
#include "history.h"

#define MRDP_MAX_SCENARIOS 16

typedef struct {
    int32_t *packed; /* The forecast's mean net load in each stage, two to a word. */
    mrdp_history history;
    uint32_t minute;
    uint32_t days;    /* That scenarios are drawn from. */
    int32_t pv_ratio; /* How today's PV compares with theirs. */
} mrdp_outlook;

static inline bool mrdp_is_stochastic(const mrdp_tables *tables) {
    return tables->controller == MRDP_STOCHASTIC;
}

static inline uint32_t mrdp_outlook_words(uint32_t stages) {
    return (stages + 1) / 2;
}

static inline int32_t mrdp_clip_net(int32_t net_w) {
    return clamp32(net_w, -MRDP_MAX_NET_W, MRDP_MAX_NET_W);
}

static inline int32_t mrdp_outlook_net_w(const mrdp_outlook *outlook, uint32_t stage) {
    const int32_t word = outlook->packed[stage / 2];
    return stage % 2 ? word >> 16 : (word & 0xFFFF) - MRDP_MAX_NET_W;
}

/* Stages must be set in order. */
static inline void mrdp_outlook_set(mrdp_outlook *outlook, uint32_t stage, int32_t net_w) {
    int32_t *word = &outlook->packed[stage / 2];
    net_w = mrdp_clip_net(net_w);
    *word = stage % 2 ? *word + net_w * 0x10000 : net_w + MRDP_MAX_NET_W;
}

/* Forecasts as far as the tables' controller needs, from `minute`. The history must hold a day. */
void mrdp_outlook_prepare(mrdp_outlook *outlook, const mrdp_tables *tables, mrdp_history history,
                          uint32_t minute);

/* Equally likely net loads for a stage after the first. Returns how many. */
uint32_t mrdp_stage_scenarios(const mrdp_outlook *outlook, uint32_t stage, uint32_t lead_min,
                              uint32_t length_min, int32_t *nets_w);

/* MRDP_MAX_SCENARIOS equally likely net loads for the minute that starts now. */
void mrdp_first_scenarios(const mrdp_outlook *outlook, int32_t *nets_w);

#endif
