/* A convex cost-to-go, stored as its marginal value: what each further unit of stored energy is
 * worth, as a short list of constant pieces. There is no grid of energy levels, so a Bellman step
 * is exact for any size of battery, load or rate. */
#ifndef MRDP_MARGINAL_VALUE_H
#define MRDP_MARGINAL_VALUE_H

#include <stdbool.h>
#include <stdint.h>

/* Energy at the cells is counted in watt-minutes with this many fraction bits. */
#define MRDP_ENERGY_BITS 4

/* For mixing, the usable range is divided into this many equal bins. */
#define MRDP_BINS_BITS 4
#define MRDP_BINS (1 << MRDP_BINS_BITS)

#define MRDP_MAX_COST_PIECES 10

/* One piece of a list. It starts where the previous one ends, and slopes fall along the list. */
typedef struct {
    int32_t slope; /* Price units. */
    int32_t end;   /* Energy. */
} mrdp_piece;

/* The marginal value, from an empty battery to a full one. */
typedef struct {
    mrdp_piece *pieces;
    int32_t count;
} mrdp_marginal_value;

/* A stage's cost, as what each further unit of energy out of the cells earns. The pieces run from
 * the fastest charge to the fastest discharge. */
typedef struct {
    int32_t start; /* The energy of the fastest charge; negative. */
    int32_t count;
    mrdp_piece pieces[MRDP_MAX_COST_PIECES];
} mrdp_stage_cost;

/* A spare buffer of `capacity` pieces. An operation writes its result there, and then swaps buffers
 * with the list that it replaces. */
typedef struct {
    mrdp_piece *spare;
    int32_t capacity;
    int32_t range; /* The battery's usable energy. */
} mrdp_scratch;

/* A Bellman step: turns `value` at the end of a stage into the marginal value at its start. */
void mrdp_bellman_step(mrdp_marginal_value *value, const mrdp_stage_cost *stage_cost,
                       mrdp_scratch *scratch);

/* How much an empty battery lowers the cost by charging in this stage, as slope times energy. */
int64_t mrdp_gain_from_empty(const mrdp_marginal_value *value, const mrdp_stage_cost *stage_cost);

/* Averages each list over the bins, then moves it half way to the mean of all the lists. Every
 * buffer must hold at least MRDP_BINS pieces. */
void mrdp_mix(mrdp_marginal_value *values, int32_t count, mrdp_scratch *scratch);

/* The mean slope between energies `low` < `high`, with slopes below `least` counted as `least`. */
int32_t mrdp_mean_slope(const mrdp_marginal_value *value, int32_t low, int32_t high, int32_t least);

#endif
