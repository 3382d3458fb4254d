/* Checked access to the caller's storage. */
#ifndef MRDP_STORAGE_H
#define MRDP_STORAGE_H

#include "mrdp.h"

/* Every read of the storage, except the trained forecast's, gets its address through this macro. A
 * build whose storage is not memory-mapped defines it to fetch the bytes into a cache. The result
 * must stay valid until the next use; one in the journal, until the next use outside the
 * journal. */
#ifndef MRDP_STORED
#define MRDP_STORED(memory, address) (address)
#endif

#define MRDP_ERASED_WORD 0xFFFFFFFFu

bool mrdp_storage_is_usable(const mrdp_storage *storage);

uint32_t mrdp_storage_read(const mrdp_storage *storage, uint32_t offset);

/* Writes the next word of a log, erasing each page as the log enters it. Safe to repeat after a
 * power cut. False if the word does not read back. */
bool mrdp_storage_append(const mrdp_storage *storage, uint32_t offset, uint32_t word);

/* Reads a little-endian word from any alignment. */
uint32_t mrdp_word_at(const void *bytes);

#endif
