/* Fuzzes the frame parser: any noise, then a good frame made of the same bytes, which must arrive.
 */
#include <string.h>

#include "instrumented_board.h"

static frame_event feed(frame_reader *reader, const uint8_t *bytes, size_t count) {
    frame_event event = FRAME_PENDING;
    for (size_t i = 0; i < count; i++) {
        event = frame_read(reader, bytes[i]);
        REQUIRE(event == FRAME_PENDING || bytes[i] == FRAME_END);
        REQUIRE(event != FRAME_WHOLE || reader->frame.body_bytes <= sizeof(frame_body));
    }
    return event;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    frame_reader reader;
    frame_reader_init(&reader);
    feed(&reader, data, size);
    frame_read(&reader, FRAME_END);
    if (size < sizeof(wire_envelope) || size > sizeof(wire_envelope) + sizeof(frame_body)) {
        return 0;
    }

    frame sent = {.envelope = {data[0], data[1]}};
    sent.body_bytes = (uint16_t)(size - sizeof(wire_envelope));
    memcpy(&sent.body, data + sizeof(wire_envelope), sent.body_bytes);
    harness_sent_bytes = 0;
    frame_send(&sent);
    REQUIRE(feed(&reader, harness_sent, harness_sent_bytes) == FRAME_WHOLE);
    REQUIRE(reader.frame.body_bytes == sent.body_bytes);
    REQUIRE(memcmp((uint8_t *)&reader.frame + offsetof(frame, envelope), data, size) == 0);
    return 0;
}
