/* Decodes frames a byte at a time, and encodes them. */
#include "frame.h"

#include "board.h"

#define CRC_BYTES sizeof(uint32_t)
#define LEAST_BYTES (sizeof(wire_envelope) + CRC_BYTES)
#define MOST_BYTES (LEAST_BYTES + sizeof(frame_body))

/* What the CRC-32 of any bytes followed by their own CRC-32 comes to. */
#define CRC_RESIDUE 0x2144DF1Cu

_Static_assert(offsetof(frame, envelope) + MOST_BYTES == sizeof(frame), "no padding");
_Static_assert(MOST_BYTES < 254, "no COBS block is full, so a zero lies between any two");

static uint8_t *wire_bytes(frame *of) {
    return (uint8_t *)of + offsetof(frame, envelope);
}

void frame_reader_init(frame_reader *reader) {
    reader->length_bytes = 0;
    reader->block_left = 0;
    reader->has_started = false;
}

static void append(frame_reader *reader, uint8_t byte) {
    if (reader->length_bytes < MOST_BYTES) {
        wire_bytes(&reader->frame)[reader->length_bytes++] = byte;
    } else {
        reader->length_bytes = MOST_BYTES + 1;
    }
}

static frame_event finish(frame_reader *reader) {
    const uint32_t length = reader->length_bytes;
    const uint8_t *bytes = wire_bytes(&reader->frame);
    if (reader->block_left != 0 || length < LEAST_BYTES || length > MOST_BYTES) {
        return FRAME_DAMAGED;
    }
    const uint32_t crc = mrdp_crc32(0, bytes, length - CRC_BYTES);
    if (mrdp_crc32(crc, bytes + length - CRC_BYTES, CRC_BYTES) != CRC_RESIDUE) {
        return FRAME_DAMAGED;
    }
    reader->frame.crc = crc;
    reader->frame.body_bytes = (uint16_t)(length - LEAST_BYTES);
    return FRAME_WHOLE;
}

frame_event frame_read(frame_reader *reader, uint8_t byte) {
    if (byte == FRAME_END) {
        const frame_event event = reader->has_started ? finish(reader) : FRAME_PENDING;
        frame_reader_init(reader);
        return event;
    }
    if (reader->block_left > 0) {
        append(reader, byte);
        reader->block_left--;
    } else {
        if (reader->has_started) {
            append(reader, 0);
        }
        reader->block_left = (uint8_t)(byte - 1);
        reader->has_started = true;
    }
    return FRAME_PENDING;
}

void frame_send(frame *out) {
    uint8_t *bytes = wire_bytes(out);
    size_t length = sizeof(wire_envelope) + out->body_bytes;
    out->crc = mrdp_crc32(0, bytes, length);
    for (size_t i = 0; i < CRC_BYTES; i++) {
        bytes[length++] = (uint8_t)(out->crc >> (8 * i));
    }
    for (size_t at = 0; at <= length; at++) {
        size_t end = at;
        while (end < length && bytes[end] != 0) {
            end++;
        }
        board_send((uint8_t)(end - at + 1));
        while (at < end) {
            board_send(bytes[at++]);
        }
    }
    board_send(FRAME_END);
}
