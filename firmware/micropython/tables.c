/* Reads stored tables into their compact form, a piece at a time. */
#include "tables.h"

#define PIECE_BYTES 256u
#define SPAN(type, first, end) (offsetof(type, end) - offsetof(type, first))
#define TAIL(type) (sizeof(type) - offsetof(type, extras))

_Static_assert(SPAN(mrdp_tables, header, wear_slopes) == SPAN(stored_tables, header, wear_slopes) &&
                   SPAN(mrdp_tables, curve_segments, extras) ==
                       SPAN(stored_tables, curve_segments, profile) &&
                   TAIL(mrdp_tables) == TAIL(stored_tables),
               "compact.h follows the spec");

typedef struct {
    mp_obj_t source;
    size_t offset;
    uint32_t crc;
} reader;

/* From 1 to `most_bytes` of what comes next. */
static mp_buffer_info_t next_piece(const reader *from, size_t most_bytes) {
    mp_buffer_info_t piece;
    if (mp_get_buffer(from->source, &piece, MP_BUFFER_READ)) {
        piece.buf = (uint8_t *)piece.buf + from->offset;
        piece.len = piece.len < from->offset + most_bytes ? 0 : most_bytes;
    } else {
        mp_obj_t call[] = {MP_OBJ_NULL, MP_OBJ_NULL, MP_OBJ_NEW_SMALL_INT(most_bytes)};
        mp_load_method_maybe(from->source, MP_QSTR_read, call);
        if (call[0] == MP_OBJ_NULL) {
            raise_type_error("tables are bytes or an open file");
        }
        piece = buffer_of(mp_fun_table.call_method_n_kw(1, 0, call), MP_BUFFER_READ);
    }
    check(piece.len >= 1 && piece.len <= most_bytes ? MRDP_OK : MRDP_ERR_CORRUPT);
    return piece;
}

/* If there is no destination, the bytes are only added to the CRC. */
static void take(reader *from, void *to, size_t size_bytes) {
    for (size_t done = 0; done < size_bytes;) {
        const size_t left = size_bytes - done;
        const mp_buffer_info_t piece = next_piece(from, left < PIECE_BYTES ? left : PIECE_BYTES);
        from->crc = mrdp_crc32(from->crc, piece.buf, piece.len);
        if (to) {
            memcpy((uint8_t *)to + done, piece.buf, piece.len);
        }
        from->offset += piece.len;
        done += piece.len;
    }
}

mrdp_tables *read_tables(mp_obj_t source, uint32_t *stored_crc) {
    mrdp_tables *tables = allocate(sizeof *tables);
    uint8_t *bytes = (uint8_t *)tables;
    mrdp_header *header = &tables->header;
    reader from = {.source = source};
    take(&from, header, sizeof *header);
    check(header->magic == MRDP_TABLES_MAGIC ? MRDP_OK : MRDP_ERR_CORRUPT);
    const bool has_tail = header->format == MRDP_FORMAT_2;
    check(has_tail || header->format == MRDP_FORMAT ? MRDP_OK : MRDP_ERR_FORMAT);
    const size_t tail_bytes = has_tail ? TAIL(mrdp_tables) : 0;

    from.crc = 0;
    take(&from, bytes + sizeof *header, SPAN(mrdp_tables, name, wear_slopes));
    take(&from, NULL, SPAN(stored_tables, wear_slopes, curve_segments));
    take(&from, bytes + offsetof(mrdp_tables, curve_segments),
         SPAN(mrdp_tables, curve_segments, extras));
    take(&from, NULL, SPAN(stored_tables, profile, extras));
    take(&from, bytes + offsetof(mrdp_tables, extras), tail_bytes);
    const bool is_whole = from.offset == header->length_bytes && from.crc == header->crc;
    check(is_whole ? MRDP_OK : MRDP_ERR_CORRUPT);

    /* Actions index the wear slopes, which are dropped, so clear them too. */
    for (size_t n = 0; n < MRDP_MAX_SUB_HORIZONS; n++) {
        mrdp_sub_horizon *sub = &tables->horizon.subs[n];
        sub->charge = sub->discharge = (mrdp_actions){0};
    }
    *stored_crc = header->crc;
    header->length_bytes = (uint32_t)(offsetof(mrdp_tables, extras) + tail_bytes);
    header->crc = mrdp_crc32(0, bytes + sizeof *header, header->length_bytes - sizeof *header);
    return tables;
}
