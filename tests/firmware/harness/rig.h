/* The native board with its flash watched and its serial line captured.
 *
 * The linker's --wrap puts rig.c between the application and board_erase(), board_program() and
 * board_send(). tests/support/rig.py reads these variables through ctypes. */
#ifndef RIG_H
#define RIG_H

#include "board.h"
#include "frame.h"

#define RIG_WORDS (STORE_BYTES / sizeof(uint32_t))
#define RIG_LOG_LENGTH 16384

typedef struct {
    uint32_t is_erase;
    uint32_t offset;
    uint32_t word;
} rig_operation;

/* The first operations since `rig_operations` was zeroed. */
extern rig_operation rig_log[RIG_LOG_LENGTH];
extern uint32_t rig_operations;

extern uint32_t rig_erases[STORE_BYTES / BOARD_PAGE_BYTES];
extern uint8_t rig_writes[RIG_WORDS]; /* To each word, since it was last erased. */
extern uint32_t rig_most_writes;

/* Worn flash: the operation returns, and has done nothing. */
extern uint32_t rig_erase_fails;
extern uint32_t rig_program_fails;

extern uint8_t rig_sent[2 * sizeof(frame)];
extern uint32_t rig_sent_bytes;

uint32_t *rig_store(void);

/* Sends a well-framed request to the application, and returns its one reply. */
const frame *rig_request(uint8_t code, const void *body, size_t body_bytes);

/* Unlike assert(), it cannot be compiled out. */
#define REQUIRE(condition) ((condition) ? (void)0 : rig_fail(#condition, __FILE__, __LINE__))
_Noreturn void rig_fail(const char *condition, const char *file, int line);

#endif
