/* Erases and writes the board's store, and verifies the result. Offsets count from its start. */
#ifndef FLASH_H
#define FLASH_H

#include <stdbool.h>
#include <stdint.h>

/* Must come before the others. */
void flash_open(const uint32_t *store);

const uint32_t *flash_at(uint32_t offset);

/* Whether `count` words have every bit set. */
bool flash_is_blank(uint32_t offset, uint32_t count);

bool flash_erase(uint32_t offset);

/* A word that already holds its value is skipped, as flash allows few writes between erases. */
bool flash_program(uint32_t offset, uint32_t word);

#endif
