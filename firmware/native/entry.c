/*
 * The one function of the native module. It takes the place of a viper function's machine code, so
 * it needs nothing from MicroPython. It takes the five small integers of calls.h.
 */
#include <stddef.h>

#include "calls.h"

enum { ARGUMENTS = 5, REFUSED = -1 };

/* MicroPython holds the small integer n as 2n + 1. */
static uintptr_t boxed(int32_t number) {
    return ((uintptr_t)number << 1U) | 1U;
}

static uintptr_t unboxed(uintptr_t object) {
    return object >> 1U;
}

__attribute__((section(".entry"))) uintptr_t entry(uintptr_t self, size_t n_args, size_t n_kw,
                                                   const uintptr_t *args) {
    (void)self;
    if (n_args != ARGUMENTS || n_kw != 0U ||
        (args[0] & args[1] & args[2] & args[3] & args[4] & 1U) == 0U) {
        return boxed(REFUSED);
    }
    return boxed(native_call(unboxed(args[0]), unboxed(args[1]), unboxed(args[2]), unboxed(args[3]),
                             unboxed(args[4])));
}
