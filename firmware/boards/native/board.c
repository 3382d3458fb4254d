/* A POSIX program. Its serial port is standard input and output, and its store is laid out as the
 * micro:bit's: in the file that the variable MRDP_STORE names, or else in memory. */
#define _POSIX_C_SOURCE 200809L

#include "board.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "frame.h"

static uint32_t memory[STORE_BYTES / sizeof(uint32_t)];
static uint32_t *store = memory;
static wire_reset_reason reset_reason = WIRE_RESET_POWER;

void board_init(void) {
    const char *path = getenv("MRDP_STORE");
    if (!path) {
        return;
    }
    const int file = open(path, O_RDWR | O_CREAT, 0666);
    if (file < 0 || ftruncate(file, STORE_BYTES) != 0 ||
        (store = mmap(NULL, STORE_BYTES, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0)) ==
            MAP_FAILED) {
        perror(path);
        exit(EXIT_FAILURE);
    }
    close(file);
}

board_description board_describe(void) {
    return (board_description){
        .name = "native",
        .store = store,
        .store_bytes = STORE_BYTES,
        .table_slots = 2,
        .price_slots = 8,
        .is_volatile = store == memory,
    };
}

wire_health board_health(void) {
    return (wire_health){.reset_reason = reset_reason};
}

uint8_t board_receive(void) {
    const int byte = getchar();
    if (byte == EOF) {
        exit(EXIT_SUCCESS);
    }
    return (uint8_t)byte;
}

void board_send(uint8_t byte) {
    putchar(byte);
    if (byte == FRAME_END) {
        fflush(stdout);
    }
}

void board_erase(uint32_t offset) {
    memset(&store[offset / sizeof *store], 0xFF, BOARD_PAGE_BYTES);
}

void board_program(uint32_t offset, uint32_t word) {
    store[offset / sizeof word] &= word;
}

/* Time on a shared processor would tell nothing, so there is no timer. */
void board_timer_restart(void) {}

uint32_t board_timer_ticks(void) {
    return 0;
}

void board_reset(void) {
    reset_reason = WIRE_RESET_REQUEST;
}
