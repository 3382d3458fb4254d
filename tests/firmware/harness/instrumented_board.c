/* The native board, instrumented: it logs each flash operation and captures what it sends. */
#include "instrumented_board.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "app.h"

harness_operation harness_log[HARNESS_LOG_LENGTH];
uint32_t harness_operations;
uint32_t harness_erases[STORE_BYTES / BOARD_PAGE_BYTES];
uint8_t harness_writes[HARNESS_WORDS];
uint32_t harness_most_writes;
uint32_t harness_erase_fails;
uint32_t harness_program_fails;
uint8_t harness_sent[2 * sizeof(frame)];
uint32_t harness_sent_bytes;

void __real_board_erase(uint32_t offset);
void __real_board_program(uint32_t offset, uint32_t word);

void harness_fail(const char *condition, const char *file, int line) {
    fprintf(stderr, "%s:%d: not true: %s\n", file, line, condition);
    abort();
}

uint32_t *harness_store(void) {
    return (uint32_t *)board_describe().store;
}

static void log_operation(harness_operation operation) {
    if (harness_operations < HARNESS_LOG_LENGTH) {
        harness_log[harness_operations] = operation;
    }
    harness_operations++;
}

void __wrap_board_erase(uint32_t offset) {
    REQUIRE(offset < STORE_BYTES && offset % BOARD_PAGE_BYTES == 0);
    if (!harness_erase_fails) {
        log_operation((harness_operation){.is_erase = true, .offset = offset});
        harness_erases[offset / BOARD_PAGE_BYTES]++;
        for (uint32_t at = offset; at < offset + BOARD_PAGE_BYTES; at += sizeof at) {
            harness_writes[at / sizeof at] = 0;
        }
        __real_board_erase(offset);
    }
}

void __wrap_board_program(uint32_t offset, uint32_t word) {
    REQUIRE(offset < STORE_BYTES && offset % sizeof word == 0);
    if (!harness_program_fails) {
        log_operation((harness_operation){.offset = offset, .word = word});
        const uint32_t writes = ++harness_writes[offset / sizeof word];
        harness_most_writes = writes > harness_most_writes ? writes : harness_most_writes;
        __real_board_program(offset, word);
    }
}

void __wrap_board_send(uint8_t byte) {
    if (harness_sent_bytes < sizeof harness_sent) {
        harness_sent[harness_sent_bytes++] = byte;
    }
}

const frame *harness_request(uint8_t code, const void *body, size_t body_bytes) {
    static uint8_t sequence;
    static frame_reader reader;
    frame request = {.envelope = {code, ++sequence}, .body_bytes = (uint16_t)body_bytes};
    REQUIRE(body_bytes <= sizeof request.body);
    memcpy(&request.body, body, body_bytes);

    harness_sent_bytes = 0;
    frame_send(&request);
    const uint32_t request_bytes = harness_sent_bytes;
    for (uint32_t i = 0; i < request_bytes; i++) {
        app_receive(harness_sent[i]);
    }

    uint32_t replies = 0;
    frame_reader_init(&reader);
    for (uint32_t i = request_bytes; i < harness_sent_bytes; i++) {
        replies += frame_read(&reader, harness_sent[i]) == FRAME_WHOLE;
    }
    REQUIRE(replies == 1 && reader.frame.envelope.sequence == sequence);
    return &reader.frame;
}
