/*
 * The one function of the native module. It takes the place of a viper function's machine code, so
 * it needs nothing from MicroPython:
 *
 *     call(0, core, calibration, 0, 0)       bg_init, and returns what that does
 *     call(1, core, now_us, input, output)   bg_step, and returns 0
 *
 * Each argument is a small integer, and a pointer is its address divided by 4. Any other call
 * returns -1.
 */
#include <stddef.h>

#include "brakeguard.h"

enum { INIT, STEP };
enum { ARGUMENTS = 5, REFUSED = -1 };

/* MicroPython holds the small integer n as 2n + 1. */
static uintptr_t boxed(int32_t number) {
    return ((uintptr_t)number << 1U) | 1U;
}

static uintptr_t unboxed(uintptr_t object) {
    return object >> 1U;
}

static void *pointer(uintptr_t object) {
    return (void *)(unboxed(object) << 2U);
}

__attribute__((section(".entry"))) uintptr_t entry(uintptr_t self, size_t n_args, size_t n_kw,
                                                   const uintptr_t *args) {
    (void)self;
    if (n_args != ARGUMENTS || n_kw != 0U ||
        (args[0] & args[1] & args[2] & args[3] & args[4] & 1U) == 0U) {
        return boxed(REFUSED);
    }
    if (unboxed(args[0]) == INIT) {
        bg_bounds_t bounds;
        return boxed(bg_init(pointer(args[1]), pointer(args[2]), &bounds));
    }
    if (unboxed(args[0]) == STEP) {
        bg_step(pointer(args[1]), (uint32_t)unboxed(args[2]), pointer(args[3]), pointer(args[4]));
        return boxed(0);
    }
    return boxed(REFUSED);
}
