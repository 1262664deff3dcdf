/* Only what the firmware needs, with a real board's 31-bit integers and a Pico's optimisations. */
#include <alloca.h>
#include <stdint.h>

#define MICROPY_CONFIG_ROM_LEVEL MICROPY_CONFIG_ROM_LEVEL_CORE_FEATURES

#define MICROPY_ENABLE_GC              1
#define MICROPY_ENABLE_EXTERNAL_IMPORT 1
#define MICROPY_ENABLE_SOURCE_LINE     1
#define MICROPY_HAS_FILE_READER        1
#define MICROPY_PERSISTENT_CODE_LOAD   1
#define MICROPY_EMIT_THUMB             1
#define MICROPY_EMIT_THUMB_ARMV7M      0
#define MICROPY_LONGINT_IMPL           MICROPY_LONGINT_IMPL_MPZ
#define MICROPY_PY_IO                  0
#define MICROPY_PY_SYS_ARGV            0

#define MICROPY_OPT_COMPUTED_GOTO       1
#define MICROPY_OPT_LOAD_ATTR_FAST_PATH 1
#define MICROPY_OPT_MAP_LOOKUP_CACHE    1

#define MICROPY_HW_BOARD_NAME "mps2-an385"
#define MICROPY_HW_MCU_NAME   "Cortex-M3"

#define MICROPY_MAKE_POINTER_CALLABLE(p) ((void *)((uintptr_t)(p) | 1U))
#define MP_STATE_PORT                    MP_STATE_VM

typedef long mp_off_t;
