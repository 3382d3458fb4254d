/* Reads stored tables into their compact form, a piece at a time. */
#ifndef TABLES_H
#define TABLES_H

#include "runtime.h"

/* `source` is a buffer, or has a read() method. The compact copy gets a new CRC for the core to
 * check. `stored_crc` receives the original CRC, which dated prices refer to. */
mrdp_tables *read_tables(mp_obj_t source, uint32_t *stored_crc);

#endif
