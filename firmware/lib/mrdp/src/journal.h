/* A write-ahead log of the controller's state, in the storage after the history.
 *
 * A step writes its record, then its samples, and then "seals" the record by adding its command and
 * a second CRC. After a power cut, a partly written record fails its CRC and the previous one is
 * used. If only the seal is missing, the samples are written again from the record. The last sealed
 * command is then the one in force, as the newer one was never returned to the caller. */
#ifndef MRDP_JOURNAL_H
#define MRDP_JOURNAL_H

#include "mrdp.h"

/* The storage offset of the newest record. It is kept in the state's `seal` field, which is
 * otherwise unused in RAM because the seal is computed when it is written. */
static inline uint32_t mrdp_journal_offset(const mrdp *controller) {
    return controller->state.seal;
}

/* Loads the newest record and completes any interrupted write. False if the history was lost. */
bool mrdp_journal_open(mrdp *controller);

/* Stores the controller's state, with the samples that it adds. */
bool mrdp_journal_commit(mrdp *controller);

/* Adds the state's command to the record that was just committed. */
bool mrdp_journal_seal(const mrdp *controller);

/* Commits a state with no history, no clock and no stored energy. The fault counts stay. */
bool mrdp_journal_reset(mrdp *controller);

#endif
