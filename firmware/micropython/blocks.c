/* The core's storage. Blocks reach the device in the order in which the core changes them, which is
 * what makes its journal safe against a power cut. */
#include "blocks.h"

#define NO_BLOCK UINT8_MAX

_Static_assert(BLOCKS <= NO_BLOCK, "a byte names a block");

static uint8_t *line_at(const blocks *self, uint32_t line) {
    return self->lines + line * BLOCK_BYTES;
}

static void *io_bytes(const blocks *self) {
    const mp_buffer_info_t buffer = buffer_of(self->io_buffer, MP_BUFFER_WRITE);
    if (buffer.len != BLOCK_BYTES) {
        raise_value_error("the storage resized its buffer");
    }
    return buffer.buf;
}

static void call_device(const blocks *self, qstr method, uint32_t block) {
    mp_obj_t call[] = {MP_OBJ_NULL, MP_OBJ_NULL, MP_OBJ_NEW_SMALL_INT(block), self->io_buffer};
    mp_load_method(self->device, method, call);
    mp_fun_table.call_method_n_kw(2, 0, call);
}

/* The block's rank in least-recently-used order, or the last rank if it is not cached. */
static uint32_t age_of(const blocks *self, uint32_t block) {
    uint32_t age = 0;
    while (age < CACHE_LINES - 1 && self->block_in[self->by_age[age]] != block) {
        age++;
    }
    return age;
}

void blocks_flush(blocks *self) {
    if (self->changed != NO_BLOCK) {
        const uint32_t line = self->by_age[age_of(self, self->changed)];
        memcpy(io_bytes(self), line_at(self, line), BLOCK_BYTES);
        call_device(self, MP_QSTR_writeblocks, self->changed);
        self->changed = NO_BLOCK;
    }
}

static uint8_t *fetch(blocks *self, uint32_t offset) {
    if (self->device == mp_const_none) {
        return self->lines + offset;
    }
    const uint32_t block = offset / BLOCK_BYTES;
    uint32_t age = age_of(self, block);
    const uint8_t line = self->by_age[age];
    if (self->block_in[line] != block) {
        if (self->block_in[line] == self->changed) {
            blocks_flush(self);
        }
        call_device(self, MP_QSTR_readblocks, block);
        memcpy(line_at(self, line), io_bytes(self), BLOCK_BYTES);
        self->block_in[line] = (uint8_t)block;
    }
    for (; age > 0; age--) {
        self->by_age[age] = self->by_age[age - 1];
    }
    self->by_age[0] = line;
    return line_at(self, line) + offset % BLOCK_BYTES;
}

const void *blocks_read(const void *memory, uint32_t offset) {
    return fetch((blocks *)memory, offset);
}

static bool program(void *context, uint32_t offset, uint32_t word) {
    blocks *self = context;
    const uint8_t block =
        self->device == mp_const_none ? NO_BLOCK : (uint8_t)(offset / BLOCK_BYTES);
    if (self->changed != block) {
        blocks_flush(self);
    }
    memcpy(fetch(self, offset), &word, sizeof word);
    self->changed = block;
    return true;
}

static bool erase(void *context, uint32_t offset) {
    for (uint32_t i = 0; i < MRDP_MAX_PAGE_BYTES; i += sizeof(uint32_t)) {
        program(context, offset + i, UINT32_MAX);
    }
    return true;
}

mrdp_storage blocks_open(blocks *self, mp_obj_t device) {
    const mp_obj_t size = MP_OBJ_NEW_SMALL_INT(BLOCK_BYTES);
    self->device = device;
    self->changed = NO_BLOCK;
    if (device == mp_const_none) {
        self->lines = allocate(BLOCKS * BLOCK_BYTES);
    } else {
        self->io_buffer = mp_call_function_n_kw(module.bytearray, 1, 0, &size);
    }
    return (mrdp_storage){.memory = self,
                          .size_bytes = BLOCKS * BLOCK_BYTES,
                          .page_bytes = MRDP_MAX_PAGE_BYTES,
                          .context = self,
                          .erase = erase,
                          .program = program};
}

void blocks_reserve(blocks *self) {
    if (!self->lines) {
        self->lines = allocate(CACHE_LINES * BLOCK_BYTES);
        for (uint8_t line = 0; line < CACHE_LINES; line++) {
            self->block_in[line] = NO_BLOCK;
            self->by_age[line] = line;
        }
    }
}

void blocks_release(blocks *self) {
    if (self->device != mp_const_none) {
        m_free(self->lines);
        self->lines = NULL;
    }
}
