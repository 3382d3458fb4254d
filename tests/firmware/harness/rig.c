/* The native board with its flash watched and its serial line captured. */
#include "rig.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "app.h"

rig_operation rig_log[RIG_LOG_LENGTH];
uint32_t rig_operations;
uint32_t rig_erases[STORE_BYTES / BOARD_PAGE_BYTES];
uint8_t rig_writes[RIG_WORDS];
uint32_t rig_most_writes;
uint32_t rig_erase_fails;
uint32_t rig_program_fails;
uint8_t rig_sent[2 * sizeof(frame)];
uint32_t rig_sent_bytes;

void __real_board_erase(uint32_t offset);
void __real_board_program(uint32_t offset, uint32_t word);

void rig_fail(const char *condition, const char *file, int line) {
    fprintf(stderr, "%s:%d: not true: %s\n", file, line, condition);
    abort();
}

uint32_t *rig_store(void) {
    return (uint32_t *)board_describe().store;
}

static void note(rig_operation operation) {
    if (rig_operations < RIG_LOG_LENGTH) {
        rig_log[rig_operations] = operation;
    }
    rig_operations++;
}

void __wrap_board_erase(uint32_t offset) {
    REQUIRE(offset < STORE_BYTES && offset % BOARD_PAGE_BYTES == 0);
    if (!rig_erase_fails) {
        note((rig_operation){.is_erase = true, .offset = offset});
        rig_erases[offset / BOARD_PAGE_BYTES]++;
        for (uint32_t at = offset; at < offset + BOARD_PAGE_BYTES; at += sizeof at) {
            rig_writes[at / sizeof at] = 0;
        }
        __real_board_erase(offset);
    }
}

void __wrap_board_program(uint32_t offset, uint32_t word) {
    REQUIRE(offset < STORE_BYTES && offset % sizeof word == 0);
    if (!rig_program_fails) {
        note((rig_operation){.offset = offset, .word = word});
        const uint32_t writes = ++rig_writes[offset / sizeof word];
        rig_most_writes = writes > rig_most_writes ? writes : rig_most_writes;
        __real_board_program(offset, word);
    }
}

void __wrap_board_send(uint8_t byte) {
    if (rig_sent_bytes < sizeof rig_sent) {
        rig_sent[rig_sent_bytes++] = byte;
    }
}

const frame *rig_request(uint8_t code, const void *body, size_t body_bytes) {
    static uint8_t sequence;
    static frame_reader reader;
    frame request = {.envelope = {code, ++sequence}, .body_bytes = (uint16_t)body_bytes};
    REQUIRE(body_bytes <= sizeof request.body);
    memcpy(&request.body, body, body_bytes);

    rig_sent_bytes = 0;
    frame_send(&request);
    const uint32_t request_bytes = rig_sent_bytes;
    for (uint32_t i = 0; i < request_bytes; i++) {
        app_receive(rig_sent[i]);
    }

    uint32_t replies = 0;
    frame_reader_init(&reader);
    for (uint32_t i = request_bytes; i < rig_sent_bytes; i++) {
        replies += frame_read(&reader, rig_sent[i]) == FRAME_WHOLE;
    }
    REQUIRE(replies == 1 && reader.frame.envelope.sequence == sequence);
    return &reader.frame;
}
