/* mrdp: a home-battery controller that plans 24 hours ahead, every minute.
 *
 * Freestanding C11 with no heap, floating point, I/O or globals. Give it a workspace, some storage
 * and the tables that `mrdp train` writes. Then call mrdp_step() as each minute starts, and have
 * the inverter follow the home's net load within the band that comes back:
 *
 *     mrdp_init(&controller, &config);
 *     mrdp_set_tables(&controller, mrdp_site_tables, sizeof mrdp_site_tables);
 *     for (;;) {
 *         mrdp_input input = wait_for_the_next_minute();
 *         mrdp_command command;
 *         mrdp_step(&controller, &input, &command);
 *         drive_the_inverter(&command);
 *     }
 *
 * Power can fail during any call. mrdp_init() then takes up from the last minute that was stored.
 * Calls on one controller must not overlap, and a step needs 2 KB of stack. Types, flags and limits
 * are in mrdp_spec.h.
 */
#ifndef MRDP_H
#define MRDP_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "mrdp_spec.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The minimum storage for a given erase unit: the history, then a journal of two pages. The journal
 * writes one record a minute and wears its pages evenly, so more pages make flash last longer. */
#define MRDP_STORAGE_BYTES(page_bytes) (MRDP_HISTORY_BYTES + 2 * (page_bytes))

/* NOR flash that reads as memory. It need not start erased. Offsets count bytes from `memory`. */
typedef struct {
    const void *memory;  /* Aligned to 4 bytes. */
    uint32_t size_bytes; /* A whole number of pages. */
    uint32_t page_bytes; /* A power of two, from 64 to MRDP_MAX_PAGE_BYTES. */
    void *context;       /* Passed to the callbacks, which return false on failure. */
    /* Sets every bit of the page at `offset`. */
    bool (*erase)(void *context, uint32_t offset);
    /* Clears the bits that are clear in `word`. A word is programmed again without an erase only
     * to finish a write that lost power, and then with the same value. */
    bool (*program)(void *context, uint32_t offset, uint32_t word);
} mrdp_storage;

typedef struct {
    mrdp_storage storage;
    /* Scratch memory, used only during mrdp_step(). MRDP_WORKSPACE_WORDS is always enough for
     * generated tables, whose header says how many words they need. Stochastic tables without a
     * demand charge also run in less, but more slowly and less accurately. */
    int32_t *workspace;
    uint32_t workspace_words;
    /* Optional, for profiling: called whenever a step enters another phase. */
    void (*probe)(mrdp_phase phase);
} mrdp_config;

/* A controller. Its members are private. */
typedef struct {
    const mrdp_config *config;
    const mrdp_tables *tables;
    const mrdp_prices *prices;
    const mrdp_weather *weather;
    mrdp_record state;
} mrdp;

/* Storage in plain RAM, for a product that can relearn its history after a power cut. */
mrdp_storage mrdp_ram_storage(uint32_t *memory, uint32_t size_bytes);

/* Starts a controller, and resumes from any history and peak in the storage, of either format.
 * Tables, prices and weather are not kept in the storage: set them again. `config` must outlive the
 * controller. After MRDP_ERR_STORAGE the controller still works, but may have lost its history. */
mrdp_error mrdp_init(mrdp *controller, const mrdp_config *config);

/* Checks tables and starts to use them in place: they must stay readable, aligned to 4 bytes.
 * `size_bytes` is how much may be read. On failure the tables in use stay in use. On success the
 * dated prices are dropped, and the history is kept. Tables of format 1 are shorter than an
 * mrdp_tables: the length of either is in its header. */
mrdp_error mrdp_set_tables(mrdp *controller, const void *tables, size_t size_bytes);

/* The same for dated prices, which replace all earlier ones. NULL drops them. */
mrdp_error mrdp_set_prices(mrdp *controller, const void *prices, size_t size_bytes);

/* Adds an external forecast of PV or irradiance to `weather`. That keeps the newest value for each
 * half-hour, including the past week's, which calibrate the forecast against the home's own PV. So
 * no tilt, peak power or unit is needed, but the unit must not change.
 *
 * If `weather` is not a valid mrdp_weather (all zeros, for example), it is treated as empty. To
 * keep it through a power cut, store its bytes as they are. A refused part changes nothing. */
mrdp_error mrdp_add_weather(mrdp_weather *weather, const mrdp_weather_part *part);

/* Checks an mrdp_weather and starts to use it in place. It can be added to while in use, and stays
 * in use with new tables. NULL drops it. Only stochastic tables plan on it, once it shares two days
 * with the history. Until then, or if it is stale or proves wrong, they plan on the history alone
 * and raise MRDP_FLAG_NO_WEATHER. */
mrdp_error mrdp_set_weather(mrdp *controller, const void *weather, size_t size_bytes);

/* Records the minute that has just ended, and decides the next. `command` is safe to obey whatever
 * the result: bad measurements are reported in its flags, and with no tables it rests the battery.
 * If the site can curtail, the caller must also act on two of the flags: MRDP_FLAG_HOLD_EXPORTS and
 * MRDP_FLAG_HOLD_PV. */
mrdp_error mrdp_step(mrdp *controller, const mrdp_input *input, mrdp_command *command);

/* mrdp_step(), for a caller that knows whether the battery carried out the previous command. Pass
 * `was_obeyed` = false if it did not: for example, while you only watch or the owner overrides it.
 * That minute's command is then left out of the estimate of stored energy, so a gauge that rightly
 * stays still is not reported as frozen. mrdp_step() assumes that every command was obeyed. */
mrdp_error mrdp_step_with_feedback(mrdp *controller, const mrdp_input *input, bool was_obeyed,
                                   mrdp_command *command);

/* Replaces the history with recorded minutes, oldest first, so that plans are good from the start.
 * `first` is the number of samples already seeded. A call with `first` = 0 erases the old history
 * and the month's peak. Repeating a call does no harm. */
mrdp_error mrdp_seed(mrdp *controller, uint32_t first, const mrdp_sample *samples, uint32_t count);

/* Makes the seeded minutes the history. `end_minute` is the minute after the newest of them. Its
 * sample arrives as usual, with the step for `end_minute + 1`. */
mrdp_error mrdp_seed_finish(mrdp *controller, uint32_t end_minute);

/* The trained forecast that follows on from the newest sample, from `first_min` minutes ahead, for
 * up to a day. The weather has no part in it. */
mrdp_error mrdp_forecast(const mrdp *controller, uint32_t first_min, mrdp_sample *samples,
                         uint32_t count);

mrdp_status mrdp_get_status(const mrdp *controller);

/* The import limit that a demand charge has led to this month, as of the last step. Imports are
 * worked out from the samples and the commands, not metered. */
mrdp_peak mrdp_get_peak(const mrdp *controller);

/* Raises each figure of mrdp_get_peak() to at least that of `peak`. Use it to put the peak back
 * after seeding, or to pass on what a grid meter saw. The figures are taken to be for the month and
 * window of the last step, or of the seeding's `end_minute`. The next step stores them. */
void mrdp_raise_peak(mrdp *controller, const mrdp_peak *peak);

/* The CRC-32 of zlib. Start from 0, and pass a result back in to continue. */
uint32_t mrdp_crc32(uint32_t crc, const void *data, size_t size_bytes);

#ifdef __cplusplus
}
#endif

#endif
