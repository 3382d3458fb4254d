/* The messages between host and device. Generated from shared_spec/: do not edit. */
/* clang-format off */
#ifndef WIRE_SPEC_H
#define WIRE_SPEC_H

#include <stdint.h>
#include "mrdp_spec.h"

#define WIRE_PROTOCOL_MAGIC 0x5744524D /* 'MRDW' */
#define WIRE_PROTOCOL_VERSION 1        /* Host and device must agree on it. */
#define WIRE_BAUD 0x1C200              /* 8 data bits, no parity, 1 stop bit, no flow control. */
#define WIRE_REPLY_BIT 128             /* Set in the code of every reply, so that an echo is never taken for one. */
#define WIRE_CHUNK_WORDS 60            /* The most words of an upload, or samples, in one message. */
#define WIRE_BOARD_NAME_BYTES 16       /* Padded with zeros. */

/* The code of a request, with its body and the body of its reply. */
typedef enum {
    WIRE_IDENTIFY = 1,         /* Nothing; wire_identity. */
    WIRE_STATUS = 2,           /* Nothing; wire_report. */
    WIRE_UPLOAD_BEGIN = 3,     /* wire_upload; nothing. Erases a spare slot. */
    WIRE_UPLOAD_WRITE = 4,     /* wire_chunk; nothing. */
    WIRE_UPLOAD_COMMIT = 5,    /* Nothing; nothing. Checks the slot and starts to use it. */
    WIRE_SEED = 6,             /* wire_seed; nothing. */
    WIRE_SEED_FINISH = 7,      /* wire_seed_end; nothing. */
    WIRE_STEP = 8,             /* mrdp_input; wire_decision. */
    WIRE_STEP_PROFILED = 9,    /* mrdp_input; wire_profiled_decision. */
    WIRE_FORECAST = 10,        /* wire_forecast_from; wire_forecast. */
    WIRE_RESET = 11,           /* Nothing; nothing. The device replies, then restarts. */
    WIRE_WEATHER = 12,         /* mrdp_weather_part; nothing. Adds it to the PV forecast that is stored. */
    WIRE_PEAK = 13,            /* Nothing; mrdp_peak. */
    WIRE_STEP_NOT_OBEYED = 14, /* Like STEP, where the battery did not carry out the previous command. */
    WIRE_RAISE_PEAK = 15,      /* mrdp_peak; nothing. Raises each figure that the device holds to at least this. */
} wire_message;

/* The code of a reply is WIRE_REPLY_BIT plus an mrdp_error, or plus one of these. */
typedef enum {
    WIRE_UNKNOWN_MESSAGE = 64, /* The request's code is not known. */
    WIRE_MALFORMED = 65,       /* The request has the wrong length, or a field is out of range. */
    WIRE_NO_UPLOAD = 66,       /* No upload is under way, as after a restart. */
} wire_refusal;

/* What an upload holds. */
typedef enum {
    WIRE_BANK_TABLES = 0, /* An mrdp_tables. */
    WIRE_BANK_PRICES = 1, /* An mrdp_prices. */
    WIRE_BANKS = 2,       /* How many there are. */
} wire_bank;

/* Why the device last started. */
typedef enum {
    WIRE_RESET_POWER = 0,    /* Power came on. */
    WIRE_RESET_PIN = 1,      /* The reset button, or a debugger. */
    WIRE_RESET_REQUEST = 2,  /* The host asked. */
    WIRE_RESET_WATCHDOG = 3, /* The firmware hung. */
    WIRE_RESET_FAULT = 4,    /* The processor faulted. */
} wire_reset_reason;

/* The start of a frame. The body follows, then the CRC-32 of both. */
typedef struct {
    uint8_t code;
    uint8_t sequence; /* One more for each new request. A reply and a retry repeat it. */
} wire_envelope;

/* The start of the identity, in every version of the protocol. */
typedef struct {
    uint32_t magic;   /* WIRE_PROTOCOL_MAGIC. */
    uint32_t version; /* WIRE_PROTOCOL_VERSION. */
} wire_greeting;

/* What a device is. */
typedef struct {
    wire_greeting greeting;
    uint8_t board[WIRE_BOARD_NAME_BYTES];
    uint32_t build_id;    /* CRC-32 of the image; 0 for a host program. */
    uint32_t code_bytes;  /* Size of the image; 0 for a host program. */
    uint32_t is_volatile; /* Not zero: a power cut loses the store. */
} wire_identity;

/* How the processor has fared. A host program reports no memory. */
typedef struct {
    uint32_t reset_reason;  /* A wire_reset_reason. */
    uint32_t cpu_faults;    /* Since power came on. */
    uint32_t fault_address; /* Of the instruction that faulted last. */
    uint32_t static_ram_bytes;
    uint32_t stack_bytes;   /* The deepest since the last start. */
} wire_health;

/* What a device holds, and how it has fared. */
typedef struct {
    uint8_t site[MRDP_NAME_BYTES];
    uint16_t has_tables;        /* Zero: site and the next three are zero too. */
    uint16_t controller;        /* An mrdp_controller. */
    uint32_t tables_crc;
    int32_t price_bits;         /* The tables' price unit, which dated prices must be in. */
    uint32_t prices_end_minute; /* The minute after the last published price; 0 with none. */
    mrdp_status core;
    uint32_t link_faults;       /* Damaged frames since the last start. */
    wire_health health;
} wire_report;

/* The start of an upload. */
typedef struct {
    uint32_t bank; /* A wire_bank. */
} wire_upload;

/* A part of an upload. The frame may end after any word. */
typedef struct {
    uint32_t offset_bytes; /* A multiple of 4. */
    uint32_t words[WIRE_CHUNK_WORDS];
} wire_chunk;

/* A part of a recorded history. The frame may end after any sample. */
typedef struct {
    uint32_t first; /* How many samples came before. */
    mrdp_sample samples[WIRE_CHUNK_WORDS];
} wire_seed;

/* The end of a recorded history. */
typedef struct {
    uint32_t end_minute; /* The minute after the newest sample. */
} wire_seed_end;

/* The result of a step. */
typedef struct {
    mrdp_command command;
    uint32_t ticks; /* Of the board's timer, over mrdp_step(). */
} wire_decision;

/* The result of a step that ran with the probe. */
typedef struct {
    wire_decision decision;  /* Its ticks are the sum of the phases. */
    uint32_t phase_ticks[4]; /* By mrdp_phase. */
} wire_profiled_decision;

/* Which part of the forecast to read. */
typedef struct {
    uint32_t first_min; /* Minutes ahead. */
} wire_forecast_from;

/* A part of the forecast that the last step planned on. */
typedef struct {
    mrdp_sample samples[WIRE_CHUNK_WORDS];
} wire_forecast;

/* The host packs these with no padding. */
#ifndef __cplusplus
_Static_assert(sizeof(wire_envelope) == 2, "padding");
_Static_assert(sizeof(wire_greeting) == 8, "padding");
_Static_assert(sizeof(wire_identity) == 36, "padding");
_Static_assert(sizeof(wire_health) == 20, "padding");
_Static_assert(sizeof(wire_report) == 88, "padding");
_Static_assert(sizeof(wire_upload) == 4, "padding");
_Static_assert(sizeof(wire_chunk) == 244, "padding");
_Static_assert(sizeof(wire_seed) == 244, "padding");
_Static_assert(sizeof(wire_seed_end) == 4, "padding");
_Static_assert(sizeof(wire_decision) == 16, "padding");
_Static_assert(sizeof(wire_profiled_decision) == 32, "padding");
_Static_assert(sizeof(wire_forecast_from) == 4, "padding");
_Static_assert(sizeof(wire_forecast) == 240, "padding");
#endif

#endif
