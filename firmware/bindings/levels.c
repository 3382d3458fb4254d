/* The only sequential loop of the perfect-foresight bound, which is too slow in Python. */
#include <stddef.h>

/* Replaces each step with the level before it: a running total that is held within a range. */
void host_levels(double *steps, size_t count, double level, double low, double high) {
    for (size_t i = 0; i < count; i++) {
        const double next = level + steps[i];
        steps[i] = level;
        level = next < low ? low : next > high ? high : next;
    }
}
