/* What the module takes from MicroPython: errors, memory, stack and numbers. Any of it can raise.
 */
#ifndef RUNTIME_H
#define RUNTIME_H

#include <string.h>

#include "py/dynruntime.h"

#include "mrdp.h"

/* Keeps a name that MicroPython's linker must find. */
#define LINKED __attribute__((used, externally_visible))

#define METHODS 10

/* All of the module's variables. MicroPython's collector keeps a block alive only through a pointer
 * to its start, so the first member is the type that every controller points to. */
typedef struct {
    mp_obj_full_type_t controller_type;
    mp_obj_fun_builtin_var_t methods[METHODS];
    const mp_module_context_t *context; /* Keeps the module's names, even out of sys.modules. */
    /* Looked up once, as a caller's globals could give these names to anything. */
    const mp_obj_type_t *memory_error;
    const mp_obj_type_t *runtime_error;
    const mp_obj_type_t *type_error;
    const mp_obj_type_t *value_error;
    mp_obj_t bytearray;
    mp_obj_t round;
    mp_obj_t do_nothing;
} module_state;

extern module_state module;

__attribute__((noreturn)) void raise_type_error(const char *message);
__attribute__((noreturn)) void raise_value_error(const char *message);

/* Raises ValueError for anything but MRDP_OK. */
void check(mrdp_error error);

/* Zeros from the heap. */
void *allocate(size_t size_bytes);

/* Raises RuntimeError unless the core has room on the stack. */
void require_stack(void);

/* An int from 0 to `highest`, which is under 2^30. */
uint32_t to_whole(mp_obj_t number, uint32_t highest);

/* Convert any number, rounded and clipped to the core's range. None or NaN means missing. */
uint16_t to_reading_w(mp_obj_t power_w);
int32_t to_energy_mwh(mp_obj_t energy_wh);

/* Valid only until Python code next runs, which converting a number can cause. */
mp_buffer_info_t buffer_of(mp_obj_t object, mp_uint_t access);

/* Start with start_iterating(). next_item() gives MP_OBJ_STOP_ITERATION at the end. */
#define start_iterating(iterable, iterator) mp_fun_table.getiter(iterable, iterator)
#define next_item(iterator) mp_fun_table.iternext(iterator)

#endif
