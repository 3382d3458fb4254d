/* The library functions that GCC calls implicitly. This file is built without LTO, or GCC would
 * merge the two similar copy loops and then inline memmove() as a forward copy. */
#include "runtime.h"

void *memcpy(void *to, const void *from, size_t size) {
    return mp_fun_table.memmove_(to, from, size);
}

void *memmove(void *to, const void *from, size_t size) {
    return mp_fun_table.memmove_(to, from, size);
}

void *memset(void *to, int value, size_t size) {
    return mp_fun_table.memset_(to, value, size);
}
