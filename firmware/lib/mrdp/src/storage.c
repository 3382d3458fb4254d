/* Checked access to the caller's storage, and storage in plain RAM. */
#include "storage.h"

#define RAM_PAGE_BYTES 64

_Static_assert(sizeof(mrdp_record) <= RAM_PAGE_BYTES, "a record never straddles two pages");

bool mrdp_storage_is_usable(const mrdp_storage *storage) {
    uint32_t page = storage->page_bytes;
    bool is_power_of_two = (page & (page - 1)) == 0;
    return storage->memory && (uintptr_t)storage->memory % sizeof(uint32_t) == 0 &&
           storage->erase && storage->program && is_power_of_two && page >= RAM_PAGE_BYTES &&
           page <= MRDP_MAX_PAGE_BYTES && (storage->size_bytes & (page - 1)) == 0 &&
           storage->size_bytes >= MRDP_STORAGE_BYTES(page);
}

uint32_t mrdp_word_at(const void *bytes) {
    const uint8_t *b = bytes;
    return b[0] | (uint32_t)b[1] << 8 | (uint32_t)b[2] << 16 | (uint32_t)b[3] << 24;
}

uint32_t mrdp_storage_read(const mrdp_storage *storage, uint32_t offset) {
    return mrdp_word_at(MRDP_STORED(storage->memory, (const uint8_t *)storage->memory + offset));
}

bool mrdp_storage_append(const mrdp_storage *storage, uint32_t offset, uint32_t word) {
    if ((offset & (storage->page_bytes - 1)) == 0 && !storage->erase(storage->context, offset)) {
        return false;
    }
    /* Programming only clears bits, so do not try if `word` needs a bit that is already clear. */
    const uint32_t held = mrdp_storage_read(storage, offset);
    if (held == word || (held & word) != word) {
        return held == word;
    }
    return storage->program(storage->context, offset, word) &&
           mrdp_storage_read(storage, offset) == word;
}

static bool ram_program(void *context, uint32_t offset, uint32_t word) {
    uint8_t *bytes = (uint8_t *)context + offset;
    for (uint32_t i = 0; i < sizeof word; i++) {
        bytes[i] = (uint8_t)(word >> (8 * i));
    }
    return true;
}

static bool ram_erase(void *context, uint32_t offset) {
    for (uint32_t i = 0; i < RAM_PAGE_BYTES; i += sizeof(uint32_t)) {
        ram_program(context, offset + i, MRDP_ERASED_WORD);
    }
    return true;
}

mrdp_storage mrdp_ram_storage(uint32_t *memory, uint32_t size_bytes) {
    return (mrdp_storage){
        .memory = memory,
        .size_bytes = size_bytes - size_bytes % RAM_PAGE_BYTES,
        .page_bytes = RAM_PAGE_BYTES,
        .context = memory,
        .erase = ram_erase,
        .program = ram_program,
    };
}
