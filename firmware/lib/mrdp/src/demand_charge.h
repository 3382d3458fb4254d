/* A demand charge is planned as an import limit. Within a month the limit only rises: to a peak
 * that has already occurred, or to one whose energy savings exceed its charge. */
#ifndef MRDP_DEMAND_CHARGE_H
#define MRDP_DEMAND_CHARGE_H

#include "mrdp.h"

/* Adds the import of the minute that has just ended to the current window. `last_end_minute` is
 * where the history ended at the previous step. */
void mrdp_meter_import(mrdp *controller, uint32_t last_end_minute, int32_t import_w);

/* Raises the limit if that would save money. `last` is the state of the previous step. */
void mrdp_review_peak(mrdp *controller, const mrdp_record *last);

/* The import limit for future stages, or MRDP_NO_LIMIT_W if there is no demand charge. */
int32_t mrdp_peak_limit_w(const mrdp *controller);

/* The import limit for this minute: the energy that the window still allows, divided by its
 * remaining minutes. */
int32_t mrdp_peak_limit_now_w(const mrdp *controller);

#endif
