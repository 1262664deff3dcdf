/* Starts MicroPython and imports the module `main`. If that ever ends, so does QEMU. */
#include <setjmp.h>

#include "py/builtin.h"
#include "py/cstack.h"
#include "py/gc.h"
#include "py/mphal.h"
#include "py/runtime.h"

#include "mps2.h"

#define STACK_BYTES (8 * 1024)

/* memory.ld places these, and the host fills in heap_bytes. */
extern uint32_t stack_top[];
extern uint8_t heap[];
extern const uint32_t heap_bytes;

static MP_NORETURN void stop(void) {
    *SCB_AIRCR = SCB_RESET_REQUEST;
    for (;;) {
    }
}

static MP_NORETURN void start(void) {
    __asm__ volatile("cpsid i"); /* an interrupt only ever ends a WFI */
    mps2_start();
    mp_cstack_init_with_top(stack_top, STACK_BYTES);
    gc_init(heap, &heap[heap_bytes]);
    mp_init();

    nlr_buf_t handler;
    if (nlr_push(&handler) == 0) {
        mp_import_name(MP_QSTR_main, mp_const_none, MP_OBJ_NEW_SMALL_INT(0));
        nlr_pop();
    } else {
        mp_obj_print_exception(&mp_plat_print, MP_OBJ_FROM_PTR(handler.ret_val));
    }
    stop();
}

/* The initial stack, then the handlers of reset, NMI and hard fault. */
__attribute__((section(".vectors"), used)) static const void *const vectors[] = {stack_top, start,
                                                                                 stop, stop};

void gc_collect(void) {
    jmp_buf registers;
    (void)setjmp(registers);
    gc_collect_start();
    gc_collect_root((void **)&registers,
                    ((uintptr_t)stack_top - (uintptr_t)&registers) / sizeof(void *));
    gc_collect_end();
}

void nlr_jump_fail(void *value) {
    (void)value;
    stop();
}

/* What Python prints goes to the UART, apart from the link. */
void mp_hal_stdout_tx_strn_cooked(const char *text, size_t length) {
    for (size_t index = 0; index < length; index++) {
        while (LOG_UART->state & UART_TX_FULL) {
        }
        LOG_UART->data = (uint8_t)text[index];
    }
}
