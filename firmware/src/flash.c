/* Checked erases and writes. */
#include "flash.h"

#include "board.h"

static const uint32_t *words;

void flash_open(const uint32_t *store) {
    words = store;
}

const uint32_t *flash_at(uint32_t offset) {
    return words + offset / sizeof *words;
}

bool flash_erase(uint32_t offset) {
    board_erase(offset);
    const uint32_t *page = flash_at(offset);
    uint32_t common_bits = UINT32_MAX;
    for (size_t i = 0; i < BOARD_PAGE_BYTES / sizeof *page; i++) {
        common_bits &= page[i];
    }
    return common_bits == UINT32_MAX;
}

bool flash_program(uint32_t offset, uint32_t word) {
    const volatile uint32_t *cell = flash_at(offset);
    const bool only_clears_bits = (*cell & word) == word;
    if (only_clears_bits && *cell != word) {
        board_program(offset, word);
    }
    return *cell == word;
}
