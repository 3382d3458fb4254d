/* Lays out the store, and gives the controller the newest valid blob of each bank. */
#include "store.h"

#include "board.h"
#include "flash.h"
#include "slots.h"

#define WORD_BYTES 4u

/* The weather shares the rotation of the price slots, so that the store keeps format 1's layout. To
 * save erases, each page of its slot holds one version. The slot's seal covers the first version,
 * later ones rely on their own CRC, and the last valid one is used. */
#define BANK_WEATHER WIRE_BANKS
#define WEATHER_WORDS (sizeof(mrdp_weather) / WORD_BYTES)

_Static_assert(sizeof(mrdp_tables) + SLOTS_SEAL_BYTES <= BOARD_TABLES_SLOT_BYTES, "tables fit");
_Static_assert(sizeof(mrdp_prices) + sizeof(mrdp_price_terms) + SLOTS_SEAL_BYTES <=
                   BOARD_PRICES_SLOT_BYTES,
               "prices fit");
_Static_assert(sizeof(mrdp_weather) + SLOTS_SEAL_BYTES <= BOARD_PAGE_BYTES, "weather fits");

static union {
    int32_t words[MRDP_WORKSPACE_WORDS];
    mrdp_weather weather; /* Assembled in the workspace, which is free between steps. */
} workspace;
static mrdp_config config;
static mrdp controller;
static slot_bank banks[BANK_WEATHER + 1];
static uint32_t version; /* The page of the weather in use, if its bank has a slot in use. */
static struct {
    uint32_t bank;
    uint32_t slot; /* SLOTS_NONE between uploads. */
} upload;

/* The core's storage is all that follows the price slots. */
static bool erase_for_core(void *context, uint32_t offset) {
    (void)context;
    return flash_erase(banks[WIRE_BANK_PRICES].end + offset);
}

static bool program_for_core(void *context, uint32_t offset, uint32_t word) {
    (void)context;
    return flash_program(banks[WIRE_BANK_PRICES].end + offset, word);
}

/* Returns where the bank ends. */
static uint32_t lay_out(wire_bank bank, uint32_t start, uint32_t slots, uint32_t slot_bytes) {
    banks[bank] = (slot_bank){
        .start = start,
        .end = start + slots * slot_bytes,
        .slot_bytes = slot_bytes,
        .in_use = SLOTS_NONE,
    };
    return banks[bank].end;
}

static uint32_t latest_sequence(wire_bank bank) {
    return slots_sequence(&banks[bank], slots_newest_before(&banks[bank], UINT32_MAX));
}

static mrdp_error adopt_edition(uint32_t page) {
    const mrdp_error error = mrdp_set_weather(&controller, flash_at(page), sizeof(mrdp_weather));
    version = error == MRDP_OK ? page : version;
    return error;
}

static mrdp_error adopt_weather(uint32_t slot) {
    const mrdp_error error = adopt_edition(slot);
    for (uint32_t at = BOARD_PAGE_BYTES; error == MRDP_OK && at < BOARD_PRICES_SLOT_BYTES;
         at += BOARD_PAGE_BYTES) {
        (void)adopt_edition(slot + at);
    }
    return error;
}

/* Has the controller validate a slot, and use it if it passes. */
static mrdp_error adopt(uint32_t bank, uint32_t slot) {
    const uint32_t size_bytes = slots_capacity_bytes(&banks[bank]);
    const void *blob = flash_at(slot);
    const mrdp_error error =
        bank == WIRE_BANK_TABLES   ? mrdp_set_tables(&controller, blob, size_bytes)
        : bank == WIRE_BANK_PRICES ? mrdp_set_prices(&controller, blob, size_bytes)
                                   : adopt_weather(slot);
    if (error == MRDP_OK) {
        banks[bank].in_use = slot;
        if (bank == WIRE_BANK_TABLES) {
            banks[WIRE_BANK_PRICES].in_use = SLOTS_NONE; /* New tables drop the prices. */
        }
    }
    return error;
}

static void adopt_newest(uint32_t bank, uint32_t after_sequence) {
    uint32_t sequence = UINT32_MAX;
    uint32_t slot;
    do {
        slot = slots_newest_before(&banks[bank], sequence);
        sequence = slots_sequence(&banks[bank], slot);
    } while (sequence > after_sequence && adopt(bank, slot) != MRDP_OK);
}

void store_open(void) {
    const board_description board = board_describe();
    flash_open(board.store);
    uint32_t offset = lay_out(WIRE_BANK_TABLES, 0, board.table_slots, BOARD_TABLES_SLOT_BYTES);
    offset = lay_out(WIRE_BANK_PRICES, offset, board.price_slots, BOARD_PRICES_SLOT_BYTES);
    banks[BANK_WEATHER] = banks[WIRE_BANK_PRICES];
    upload.slot = SLOTS_NONE;
    config = (mrdp_config){
        .storage.memory = flash_at(offset),
        .storage.size_bytes = board.store_bytes - offset,
        .storage.page_bytes = BOARD_PAGE_BYTES,
        .storage.erase = erase_for_core,
        .storage.program = program_for_core,
        .workspace = workspace.words,
        .workspace_words = MRDP_WORKSPACE_WORDS,
    };
    /* The controller works on storage that has failed, and flags each step that it cannot store. */
    (void)mrdp_init(&controller, &config);
    adopt_newest(WIRE_BANK_TABLES, 0);
    /* The banks share one sequence, so prices that are older than the tables can be recognised. */
    adopt_newest(WIRE_BANK_PRICES, latest_sequence(WIRE_BANK_TABLES));
    adopt_newest(BANK_WEATHER, 0);
}

mrdp *store_controller(void) {
    return &controller;
}

void store_set_probe(void (*probe)(mrdp_phase phase)) {
    config.probe = probe;
}

const void *store_in_use(wire_bank bank) {
    return banks[bank].in_use == SLOTS_NONE ? NULL : flash_at(banks[bank].in_use);
}

static int begin(uint32_t bank) {
    const uint32_t sharer = bank == BANK_WEATHER ? WIRE_BANK_PRICES : BANK_WEATHER;
    const uint32_t slot = slots_spare(&banks[bank], banks[sharer].in_use);
    const bool is_erased = slots_erase(&banks[bank], slot);
    if (slot == banks[bank].in_use) {
        store_open(); /* This is the only slot, so stop the controller using it. */
    }
    upload.bank = bank;
    upload.slot = is_erased && slot != banks[bank].in_use ? slot : SLOTS_NONE;
    return upload.slot == SLOTS_NONE ? MRDP_ERR_STORAGE : MRDP_OK;
}

int store_begin(wire_bank bank) {
    return begin(bank);
}

int store_write(uint32_t offset_bytes, const uint32_t *words, uint32_t count) {
    if (upload.slot == SLOTS_NONE) {
        return WIRE_NO_UPLOAD;
    }
    const uint32_t capacity_bytes = slots_capacity_bytes(&banks[upload.bank]);
    if (offset_bytes % WORD_BYTES != 0 || offset_bytes > capacity_bytes ||
        count > (capacity_bytes - offset_bytes) / WORD_BYTES) {
        return WIRE_MALFORMED;
    }
    for (uint32_t i = 0; i < count; i++) {
        const uint32_t offset = upload.slot + offset_bytes + i * WORD_BYTES;
        const uint32_t held = *flash_at(offset);
        if (held != UINT32_MAX && held != words[i]) {
            return WIRE_MALFORMED; /* Each word is written once. */
        }
        if (!flash_program(offset, words[i])) {
            return MRDP_ERR_STORAGE;
        }
    }
    return MRDP_OK;
}

int store_commit(void) {
    const uint32_t slot = upload.slot;
    if (slot == SLOTS_NONE) {
        return WIRE_NO_UPLOAD;
    }
    upload.slot = SLOTS_NONE;
    const mrdp_error error = adopt(upload.bank, slot);
    if (error != MRDP_OK) {
        return (int)error;
    }
    const uint32_t of_tables = latest_sequence(WIRE_BANK_TABLES);
    const uint32_t of_prices = latest_sequence(WIRE_BANK_PRICES);
    const uint32_t sequence = 1 + (of_tables > of_prices ? of_tables : of_prices);
    if (!slots_seal(&banks[upload.bank], slot, sequence)) {
        store_open(); /* Back to what a restart would find. */
        return MRDP_ERR_STORAGE;
    }
    return MRDP_OK;
}

/* Writes a version to the next blank page of the slot in use. False if that cannot be done. */
static bool add_edition(const uint32_t *words) {
    const uint32_t end = banks[BANK_WEATHER].in_use + BOARD_PRICES_SLOT_BYTES;
    for (uint32_t page = version + BOARD_PAGE_BYTES; page < end; page += BOARD_PAGE_BYTES) {
        bool ok = flash_is_blank(page, WEATHER_WORDS);
        for (uint32_t i = 0; ok && i < WEATHER_WORDS; i++) {
            ok = flash_program(page + i * WORD_BYTES, words[i]);
        }
        if (ok && adopt_edition(page) == MRDP_OK) {
            return true;
        }
    }
    return false;
}

int store_add_weather(const mrdp_weather_part *part) {
    mrdp_weather *draft = &workspace.weather;
    const uint32_t *words = (const uint32_t *)workspace.words;
    const bool is_held = banks[BANK_WEATHER].in_use != SLOTS_NONE;
    draft->header.magic = 0;
    if (is_held) {
        __builtin_memcpy(draft, flash_at(version), sizeof *draft);
    }
    const uint32_t held_crc = draft->header.crc;
    int result = (int)mrdp_add_weather(draft, part);
    const bool is_news = is_held ? draft->header.crc != held_crc : part->count != 0;
    if (result != MRDP_OK || !is_news || (is_held && add_edition(words))) {
        return result;
    }
    result = begin(BANK_WEATHER);
    if (result == MRDP_OK) {
        result = store_write(0, words, WEATHER_WORDS);
    }
    return result == MRDP_OK ? store_commit() : result;
}
