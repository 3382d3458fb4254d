/* All that the application needs of a board. Each folder of boards/ implements it. */
#ifndef BOARD_H
#define BOARD_H

#include "mrdp.h"
#include "wire_spec.h"

/* The store holds the table slots, then the price slots, then the core's storage. */
#define BOARD_PAGE_BYTES 1024u
#define BOARD_TABLES_SLOT_BYTES (48 * BOARD_PAGE_BYTES)
#define BOARD_PRICES_SLOT_BYTES (5 * BOARD_PAGE_BYTES)

typedef struct {
    char name[WIRE_BOARD_NAME_BYTES];
    const void *image; /* The firmware as it was uploaded. */
    uint32_t image_bytes;
    const uint32_t *store; /* NOR flash, or memory that acts like it. It need not start erased. */
    uint32_t store_bytes;
    uint8_t table_slots;
    uint8_t price_slots;
    bool is_volatile; /* A power cut loses the store. */
} board_description;

/* Starts the serial port, the timer and the watchdog. Called once, before all else. */
void board_init(void);

board_description board_describe(void);

wire_health board_health(void);

/* Sleeps until a byte comes, however long that is. Only this call feeds the watchdog. */
uint8_t board_receive(void);

/* Returns once the byte has been sent. A board that detects its port by listening may drop bytes
 * sent before it has received any. Every later byte is part of a reply to a valid request. */
void board_send(uint8_t byte);

/* Sets every bit of the page that starts `offset` bytes into the store. */
void board_erase(uint32_t offset);

/* Clears the bits that are clear in `word`. */
void board_program(uint32_t offset, uint32_t word);

void board_timer_restart(void);

/* Ticks since the timer was restarted. */
uint32_t board_timer_ticks(void);

/* Restarts the chip. It returns only where there is none. */
void board_reset(void);

#endif
