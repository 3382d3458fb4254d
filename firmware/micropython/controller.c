/* The class Controller. It copies all that it is given, and hands out nothing of its own memory.
 * Converting an argument can run Python code, so that is over before the core is called. */
#include "controller.h"

#include "blocks.h"
#include "check.h"
#include "tables.h"

/* The collector finds the workspace, tables and prices through `config` and `core`. */
typedef struct {
    mp_obj_base_t base;
    mrdp core;
    mrdp_config config;
    blocks storage;
    mrdp_weather weather;
    bool is_in_core; /* Stays set after a storage exception, which leaves the state inconsistent. */
} controller;

static controller *self_of(const mp_obj_t *args) {
    controller *self = MP_OBJ_TO_PTR(args[0]);
    if (mp_obj_get_type(args[0]) != (const mp_obj_type_t *)&module.controller_type) {
        raise_type_error("not a Controller");
    }
    if (self->is_in_core) {
        mp_raise_msg(module.runtime_error, "in a storage call, or one failed");
    }
    require_stack();
    return self;
}

/* Call before any core function that uses the storage. If it raises, nothing has changed. */
static void enter(controller *self) {
    self_of((mp_obj_t[]){MP_OBJ_FROM_PTR(self)});
    if (!self->config.workspace) {
        self->config.workspace = allocate(MRDP_STOCHASTIC_WORDS * sizeof(int32_t));
    }
    blocks_reserve(&self->storage);
    self->is_in_core = true;
}

static void leave(controller *self) {
    blocks_flush(&self->storage);
    self->is_in_core = false;
}

static mp_obj_t release(size_t count, const mp_obj_t *args) {
    controller *self = self_of(args);
    self->is_in_core = true;
    leave(self);
    blocks_release(&self->storage);
    m_free(self->config.workspace);
    self->config.workspace = NULL;
    return mp_const_none;
}

static mp_obj_t set_tables(size_t count, const mp_obj_t *args) {
    controller *self = self_of(args);
    uint32_t stored_crc;
    mrdp_tables *tables = read_tables(args[1], &stored_crc);
    check(mrdp_set_tables(&self->core, tables, sizeof *tables));
    tables->header.crc = stored_crc;
    return mp_const_none;
}

static mp_obj_t make_new(const mp_obj_type_t *type, size_t count, size_t keywords,
                         const mp_obj_t *args) {
    mp_arg_check_num(count, keywords, 1, 2, false);
    controller *self = allocate(sizeof *self);
    self->base.type = (const mp_obj_type_t *)&module.controller_type;
    self->config.storage = blocks_open(&self->storage, count == 2 ? args[1] : mp_const_none);
    self->config.workspace_words = MRDP_STOCHASTIC_WORDS;
    enter(self);
    mrdp_init(&self->core, &self->config); /* At worst, a damaged history is dropped. */
    leave(self);
    set_tables(2, (mp_obj_t[]){MP_OBJ_FROM_PTR(self), args[0]});
    return MP_OBJ_FROM_PTR(self);
}

/* An aligned copy of a buffer, which may be an unaligned slice. NULL for None. */
static const void *copy_of(mp_obj_t data, size_t *size_bytes) {
    *size_bytes = 0;
    if (data == mp_const_none) {
        return NULL;
    }
    const size_t held_bytes = buffer_of(data, MP_BUFFER_READ).len;
    check(held_bytes >= sizeof(mrdp_header) ? MRDP_OK : MRDP_ERR_CORRUPT);
    void *copy = allocate(held_bytes);
    /* Get the buffer again: allocating may have run finalisers that changed it. */
    const mp_buffer_info_t buffer = buffer_of(data, MP_BUFFER_READ);
    *size_bytes = buffer.len < held_bytes ? buffer.len : held_bytes;
    return memcpy(copy, buffer.buf, *size_bytes);
}

static mp_obj_t set_prices(size_t count, const mp_obj_t *args) {
    controller *self = self_of(args);
    size_t size_bytes;
    const void *prices = copy_of(args[1], &size_bytes);
    check(mrdp_set_prices(&self->core, prices, size_bytes));
    return mp_const_none;
}

/* Not inlined, so that the stack is checked before the large `part` is put on it. */
static __attribute__((noinline)) void add_part(controller *self, const mp_obj_t *args) {
    mrdp_weather_part part = {.now_minute = to_whole(args[1], MRDP_LAST_MINUTE),
                              .start_minute = to_whole(args[2], MRDP_LAST_MINUTE),
                              .slot_min = (uint16_t)to_whole(args[3], MRDP_MAX_STAGE_MIN)};
    mp_obj_iter_buf_t values;
    start_iterating(args[4], &values);
    for (mp_obj_t value; (value = next_item(&values)) != MP_OBJ_STOP_ITERATION;) {
        if (part.count == MRDP_MAX_WEATHER_VALUES) {
            raise_value_error("over MAX_WEATHER_VALUES");
        }
        part.values[part.count++] = to_reading_w(value);
    }
    check(mrdp_add_weather(&self->weather, &part));
}

static mp_obj_t add_weather(size_t count, const mp_obj_t *args) {
    controller *self = self_of(args);
    add_part(self, args);
    check(mrdp_set_weather(&self->core, &self->weather, sizeof self->weather));
    return mp_const_none;
}

static mp_obj_t get_weather(size_t count, const mp_obj_t *args) {
    const controller *self = self_of(args);
    const uint8_t *held = (const uint8_t *)self->core.weather;
    return held ? mp_obj_new_bytes(held, sizeof self->weather) : mp_const_none;
}

static mp_obj_t set_weather(size_t count, const mp_obj_t *args) {
    controller *self = self_of(args);
    size_t size_bytes;
    const mrdp_weather *given = copy_of(args[1], &size_bytes);
    if (given) {
        check(mrdp_check_weather(given, size_bytes));
        self->weather = *given;
    } else {
        self->weather.header.magic = 0;
    }
    check(mrdp_set_weather(&self->core, given ? &self->weather : NULL, sizeof self->weather));
    return mp_const_none;
}

static mp_obj_t step(size_t count, const mp_obj_t *args) {
    controller *self = self_of(args);
    const mrdp_input input = {.minute = to_whole(args[1], MRDP_LAST_MINUTE),
                              .energy_mwh = to_energy_mwh(args[2]),
                              .last = {to_reading_w(args[3]), to_reading_w(args[4])}};
    const bool was_obeyed = count < 6 || mp_obj_is_true(args[5]);
    mrdp_command command;
    enter(self);
    /* Any failure is reported in the command's flags. */
    mrdp_step_with_feedback(&self->core, &input, was_obeyed, &command);
    leave(self);
    const mp_obj_t items[] = {mp_obj_new_int(command.low_w), mp_obj_new_int(command.high_w),
                              MP_OBJ_NEW_SMALL_INT(command.flags),
                              MP_OBJ_NEW_SMALL_INT(command.valid_min)};
    return mp_obj_new_tuple(MP_ARRAY_SIZE(items), items);
}

/* The block that is being filled is not flushed for every sample. */
static void seed_some(controller *self, uint32_t first, const mrdp_sample *samples,
                      uint32_t count) {
    enter(self);
    const mrdp_error error = mrdp_seed(&self->core, first, samples, count);
    self->is_in_core = false;
    check(error);
}

static mp_obj_t seed(size_t count, const mp_obj_t *args) {
    controller *self = self_of(args);
    const uint32_t end_minute = to_whole(args[2], MRDP_LAST_MINUTE);
    check(end_minute >= MRDP_FIRST_MINUTE ? MRDP_OK : MRDP_ERR_RANGE);
    mp_obj_iter_buf_t samples;
    start_iterating(args[1], &samples);
    seed_some(self, 0, NULL, 0);
    mp_obj_t pair;
    for (uint32_t i = 0; (pair = next_item(&samples)) != MP_OBJ_STOP_ITERATION; i++) {
        mp_obj_t reversed[2];
        mp_fun_table.unpack_sequence(pair, 2, reversed);
        const mrdp_sample sample = {to_reading_w(reversed[1]), to_reading_w(reversed[0])};
        seed_some(self, i, &sample, 1);
    }
    enter(self);
    const mrdp_error error = mrdp_seed_finish(&self->core, end_minute);
    leave(self);
    check(error);
    return mp_const_none;
}

static void put(mp_obj_t dict, qstr name, uint32_t value) {
    mp_obj_dict_store(dict, MP_OBJ_NEW_QSTR(name), mp_obj_new_int_from_uint(value));
}

static mp_obj_t status(size_t count, const mp_obj_t *args) {
    const controller *self = self_of(args);
    const mrdp_status held = mrdp_get_status(&self->core);
    const mp_obj_t dict = mp_obj_new_dict(0);
    put(dict, MP_QSTR_history_min, held.history_min);
    put(dict, MP_QSTR_history_end_minute, held.history_end_minute);
    put(dict, MP_QSTR_missed_minutes, held.faults.missed_minutes);
    put(dict, MP_QSTR_clock_jump, held.faults.clock_jump);
    put(dict, MP_QSTR_bad_sample, held.faults.bad_sample);
    put(dict, MP_QSTR_bad_energy, held.faults.bad_energy);
    put(dict, MP_QSTR_tables_crc, self->core.tables->header.crc);
    mp_obj_dict_store(dict, MP_OBJ_NEW_QSTR(MP_QSTR_price_bits),
                      mp_obj_new_int(self->core.tables->tariff.price_bits));
    return dict;
}

static mp_obj_t peak(size_t count, const mp_obj_t *args) {
    const mrdp_peak held = mrdp_get_peak(&self_of(args)->core);
    const mp_obj_t items[] = {MP_OBJ_NEW_SMALL_INT(held.allowed_w),
                              MP_OBJ_NEW_SMALL_INT(held.window_w)};
    return mp_obj_new_tuple(MP_ARRAY_SIZE(items), items);
}

static void define(mp_obj_t dict, qstr name, size_t least, size_t most, mp_fun_var_t function) {
    mp_obj_fun_builtin_var_t *method = &module.methods[((mp_obj_dict_t *)dict)->map.used];
    method->base.type = mp_fun_table.type_fun_builtin_var;
    method->sig = MP_OBJ_FUN_MAKE_SIG(least + 1, most + 1, false);
    method->fun.var = function;
    mp_obj_dict_store(dict, MP_OBJ_NEW_QSTR(name), MP_OBJ_FROM_PTR(method));
}

void define_controller(void) {
    const mp_obj_t methods = mp_obj_new_dict(METHODS);
    define(methods, MP_QSTR_set_tables, 1, 1, set_tables);
    define(methods, MP_QSTR_set_prices, 1, 1, set_prices);
    define(methods, MP_QSTR_add_weather, 4, 4, add_weather);
    define(methods, MP_QSTR_get_weather, 0, 0, get_weather);
    define(methods, MP_QSTR_set_weather, 1, 1, set_weather);
    define(methods, MP_QSTR_step, 4, 5, step);
    define(methods, MP_QSTR_seed, 2, 2, seed);
    define(methods, MP_QSTR_status, 0, 0, status);
    define(methods, MP_QSTR_peak, 0, 0, peak);
    define(methods, MP_QSTR_release, 0, 0, release);

    mp_obj_full_type_t *type = &module.controller_type;
    type->base.type = &mp_type_type;
    type->name = MP_QSTR_Controller;
    MP_OBJ_TYPE_SET_SLOT(type, make_new, make_new, 0);
    MP_OBJ_TYPE_SET_SLOT(type, locals_dict, MP_OBJ_TO_PTR(methods), 1);
}
