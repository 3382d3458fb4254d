/* What the module takes from MicroPython. */
#include "runtime.h"

#define CORE_STACK_BYTES 2048
#define PROBE_BYTES 128 /* Under the margin that ports leave beyond their stack's limit. */
#define MAX_ENERGY_WH 1000000

void raise_type_error(const char *message) {
    mp_raise_msg(module.type_error, message);
}

void raise_value_error(const char *message) {
    mp_raise_msg(module.value_error, message);
}

void check(mrdp_error error) {
    if (error == MRDP_ERR_CORRUPT) {
        raise_value_error("damaged, cut short or of another kind");
    }
    if (error == MRDP_ERR_FORMAT) {
        raise_value_error("format too new: update mrdp_core");
    }
    if (error == MRDP_ERR_WORKSPACE) {
        raise_value_error("mrdp and dp are not in this module: train for stochastic");
    }
    if (error == MRDP_ERR_NO_TABLES) {
        raise_value_error("prices made for other tables");
    }
    if (error != MRDP_OK) {
        raise_value_error("out of range");
    }
}

void *allocate(size_t size_bytes) {
    void *block = m_realloc_maybe(NULL, size_bytes, false);
    if (!block) {
        mp_raise_msg(module.memory_error, "no room for the controller's data");
    }
    return memset(block, 0, size_bytes);
}

/* MicroPython checks its stack only as it calls a function, so one is called at every depth. */
static void probe(uintptr_t top) {
    volatile uint8_t frame[PROBE_BYTES];
    mp_call_function_n_kw(module.do_nothing, 0, 0, NULL);
    if (top - (uintptr_t)frame < CORE_STACK_BYTES) {
        probe(top);
    }
    frame[0] = 0; /* Or the recursion would become a loop. */
}

void require_stack(void) {
    probe((uintptr_t)__builtin_frame_address(0));
}

static bool compares(mp_obj_t left, mp_binary_op_t comparison, mp_obj_t right) {
    return mp_obj_is_true(mp_binary_op(comparison, left, right));
}

uint32_t to_whole(mp_obj_t number, uint32_t highest) {
    const mp_uint_t low_bits = mp_obj_get_int_truncated(number);
    const bool fits =
        low_bits <= highest && compares(number, MP_BINARY_OP_EQUAL, MP_OBJ_NEW_SMALL_INT(low_bits));
    check(fits ? MRDP_OK : MRDP_ERR_RANGE);
    return (uint32_t)low_bits;
}

static bool is_missing(mp_obj_t number) {
    return number == mp_const_none || compares(number, MP_BINARY_OP_NOT_EQUAL, number);
}

static mp_obj_t clipped(mp_obj_t number, mp_int_t highest) {
    const mp_obj_t zero = MP_OBJ_NEW_SMALL_INT(0);
    const mp_obj_t top = MP_OBJ_NEW_SMALL_INT(highest);
    if (compares(number, MP_BINARY_OP_LESS, zero)) {
        return zero;
    }
    return compares(number, MP_BINARY_OP_LESS, top) ? number : top;
}

static int32_t rounded(mp_obj_t number) {
    return (int32_t)mp_obj_get_int(mp_call_function_n_kw(module.round, 1, 0, &number));
}

uint16_t to_reading_w(mp_obj_t power_w) {
    return is_missing(power_w) ? MRDP_NO_READING_W
                               : (uint16_t)rounded(clipped(power_w, MRDP_MAX_READING_W));
}

/* The fraction is scaled separately, as a single-precision product would lose milliwatt-hours. */
int32_t to_energy_mwh(mp_obj_t energy_wh) {
    if (is_missing(energy_wh)) {
        return -1;
    }
    energy_wh = clipped(energy_wh, MAX_ENERGY_WH);
    const int32_t whole_wh = rounded(energy_wh);
    mp_obj_t rest = mp_binary_op(MP_BINARY_OP_SUBTRACT, energy_wh, mp_obj_new_int(whole_wh));
    rest = mp_binary_op(MP_BINARY_OP_MULTIPLY, rest, MP_OBJ_NEW_SMALL_INT(1000));
    return (int32_t)(1000u * (uint32_t)whole_wh + (uint32_t)rounded(rest));
}

mp_buffer_info_t buffer_of(mp_obj_t object, mp_uint_t access) {
    mp_buffer_info_t buffer;
    mp_get_buffer_raise(object, &buffer, access);
    return buffer;
}
