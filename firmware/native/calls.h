/* What the firmware asks of its C code, on a board and on CPython alike. */
#ifndef CALLS_H
#define CALLS_H

#include <stdint.h>

/* Each with its arguments. A pointer is its address divided by 4, and 0 fills the spare places. */
#define CALL_INIT    0 /* core, calibration */
#define CALL_STEP    1 /* core, now_us, input, output */
#define CALL_RECEIVE 2 /* table, signals, receiver, ring */
#define CALL_AGE     3 /* table, signals, receiver, elapsed_ms */
#define CALL_SEND    4 /* table, signals, sender, elapsed_ms */

/* Returns what the core's or the codec's function does, or -1 for any other call. */
int32_t native_call(uintptr_t call, uintptr_t a, uintptr_t b, uintptr_t c, uintptr_t d);

#endif
