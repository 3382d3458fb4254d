/* Joins frames to commands, and answers a retried request without serving it twice. */
#include "app.h"

#include "board.h"
#include "commands.h"
#include "frame.h"
#include "store.h"

static frame_reader reader;
static frame reply;
static uint32_t answered_crc; /* Of the request that `reply` answers, sequence number included. */
static bool has_answered;
static uint32_t link_faults;

void app_init(void) {
    frame_reader_init(&reader);
    has_answered = false;
    link_faults = 0;
    store_open();
    /* Ends any reply that the restart cut short. */
    board_send(FRAME_END);
}

static void answer(const frame *request) {
    if (!has_answered || request->crc != answered_crc) {
        commands_serve(request, &reply, link_faults);
        answered_crc = request->crc;
        has_answered = true;
    }
    frame_send(&reply);
    if (request->envelope.code == WIRE_RESET && reply.envelope.code == WIRE_REPLY_BIT) {
        board_reset();
        app_init();
    }
}

void app_receive(uint8_t byte) {
    const frame_event event = frame_read(&reader, byte);
    if (event == FRAME_DAMAGED) {
        link_faults++;
    } else if (event == FRAME_WHOLE && !(reader.frame.envelope.code & WIRE_REPLY_BIT)) {
        answer(&reader.frame);
    }
}
