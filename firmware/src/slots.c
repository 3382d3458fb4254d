/* Finds, erases and seals slots. */
#include "slots.h"

#include "board.h"
#include "flash.h"

/* A CRC that started from 0 would make two erased words look like a valid seal. */
#define SEAL_SALT 0x4C414553u

static uint32_t check_word(uint32_t sequence) {
    return mrdp_crc32(SEAL_SALT, &sequence, sizeof sequence);
}

uint32_t slots_capacity_bytes(const slot_bank *bank) {
    return bank->slot_bytes - SLOTS_SEAL_BYTES;
}

uint32_t slots_sequence(const slot_bank *bank, uint32_t slot) {
    if (slot == SLOTS_NONE) {
        return 0;
    }
    const uint32_t *seal = flash_at(slot + slots_capacity_bytes(bank));
    return seal[1] == check_word(seal[0]) ? seal[0] : 0;
}

uint32_t slots_newest_before(const slot_bank *bank, uint32_t limit) {
    uint32_t newest = SLOTS_NONE;
    uint32_t highest = 0;
    for (uint32_t slot = bank->start; slot < bank->end; slot += bank->slot_bytes) {
        const uint32_t sequence = slots_sequence(bank, slot);
        if (sequence > highest && sequence < limit) {
            newest = slot;
            highest = sequence;
        }
    }
    return newest;
}

static uint32_t following(const slot_bank *bank, uint32_t slot) {
    const bool wraps = slot == SLOTS_NONE || slot + bank->slot_bytes == bank->end;
    return wraps ? bank->start : slot + bank->slot_bytes;
}

uint32_t slots_spare(const slot_bank *bank, uint32_t taken) {
    uint32_t slot = slots_newest_before(bank, UINT32_MAX);
    for (uint32_t tried = bank->start; tried < bank->end; tried += bank->slot_bytes) {
        slot = following(bank, slot);
        if (slot != bank->in_use && slot != taken) {
            return slot;
        }
    }
    return bank->in_use;
}

bool slots_erase(const slot_bank *bank, uint32_t slot) {
    for (uint32_t end = slot + bank->slot_bytes; end > slot; end -= BOARD_PAGE_BYTES) {
        if (!flash_erase(end - BOARD_PAGE_BYTES)) {
            return false;
        }
    }
    return true;
}

bool slots_seal(const slot_bank *bank, uint32_t slot, uint32_t sequence) {
    const uint32_t seal = slot + slots_capacity_bytes(bank);
    return flash_program(seal, sequence) &&
           flash_program(seal + (uint32_t)sizeof sequence, check_word(sequence));
}
