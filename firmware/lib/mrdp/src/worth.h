/* A convex cost-to-go with no levels: what each further unit in the battery is worth, as a short
 * list of pieces. A Bellman step on it is exact at any size of battery, load or rate. */
#ifndef MRDP_WORTH_H
#define MRDP_WORTH_H

#include <stdbool.h>
#include <stdint.h>

/* Energy at the cells is counted in watt-minutes with this many fraction bits. */
#define MRDP_ENERGY_BITS 4

/* The equal parts of the range that lists are averaged over. */
#define MRDP_PARTS_BITS 4
#define MRDP_PARTS (1 << MRDP_PARTS_BITS)

#define MRDP_MAX_OFFER_PIECES 10

/* It starts where the one before it ends. In a list the slopes fall. */
typedef struct {
    int32_t slope; /* Price units. */
    int32_t end;   /* Energy. */
} mrdp_piece;

/* From an empty battery up. The last piece ends at a full one. */
typedef struct {
    mrdp_piece *pieces;
    int32_t count;
} mrdp_worth;

/* What each further unit out of the cells earns over a stage, from the fastest charge up. */
typedef struct {
    int32_t start; /* Negative. */
    int32_t count;
    mrdp_piece pieces[MRDP_MAX_OFFER_PIECES];
} mrdp_offer;

/* Room for lists of up to `capacity` pieces. Each change to a list trades its room for `spare`. */
typedef struct {
    mrdp_piece *spare;
    int32_t capacity;
    int32_t range; /* From empty to full. */
} mrdp_shelf;

/* A Bellman step: `worth` becomes that of the stage before. */
void mrdp_back_up(mrdp_worth *worth, const mrdp_offer *offer, mrdp_shelf *shelf);

/* What the stage gains for an empty battery by charging it: slope times energy. */
int64_t mrdp_gain_from_empty(const mrdp_worth *worth, const mrdp_offer *offer);

/* Moves each list half way to their mean, over MRDP_PARTS. The shelf must have room for those. */
void mrdp_mix(mrdp_worth *worths, int32_t count, mrdp_shelf *shelf);

/* The mean slope between two energies, of which `low` is the lesser. None counts as under `least`.
 */
int32_t mrdp_mean_slope(const mrdp_worth *worth, int32_t low, int32_t high, int32_t least);

#endif
