/* The native board, instrumented: it logs each flash operation and captures what it sends.
 *
 * The linker's --wrap puts instrumented_board.c between the application and board_erase(),
 * board_program() and board_send(). tests/support/firmware_in_process.py reads these variables
 * through ctypes. */
#ifndef INSTRUMENTED_BOARD_H
#define INSTRUMENTED_BOARD_H

#include "board.h"
#include "frame.h"

#define HARNESS_WORDS (STORE_BYTES / sizeof(uint32_t))
#define HARNESS_LOG_LENGTH 16384

typedef struct {
    uint32_t is_erase;
    uint32_t offset;
    uint32_t word;
} harness_operation;

/* The first operations since `harness_operations` was zeroed. */
extern harness_operation harness_log[HARNESS_LOG_LENGTH];
extern uint32_t harness_operations;

extern uint32_t harness_erases[STORE_BYTES / BOARD_PAGE_BYTES];
extern uint8_t harness_writes[HARNESS_WORDS]; /* To each word, since it was last erased. */
extern uint32_t harness_most_writes;

/* Worn flash: the operation returns, and has done nothing. */
extern uint32_t harness_erase_fails;
extern uint32_t harness_program_fails;

extern uint8_t harness_sent[2 * sizeof(frame)];
extern uint32_t harness_sent_bytes;

uint32_t *harness_store(void);

/* Sends a well-framed request to the application, and returns its one reply. */
const frame *harness_request(uint8_t code, const void *body, size_t body_bytes);

/* Unlike assert(), it cannot be compiled out. */
#define REQUIRE(condition) ((condition) ? (void)0 : harness_fail(#condition, __FILE__, __LINE__))
_Noreturn void harness_fail(const char *condition, const char *file, int line);

#endif
