/* The module `mps2`, which mps2.pyi describes, and the one function of `uctypes` that is needed. */
#include "py/runtime.h"

#include "mps2.h"

#define CLOCK_MASK 0x3FFFFFFFU

/* The clock starts half a second before its wrap, so that every session crosses it. */
static uint32_t clock_us = CLOCK_MASK - 500000U;
static uint32_t counted = UINT32_MAX;

void mps2_start(void) {
    LINK_UART->baud_divider = LOG_UART->baud_divider = UART_LEAST_DIVIDER;
    LINK_UART->control = UART_ENABLE | UART_RX_INTERRUPT;
    LOG_UART->control = UART_ENABLE;
    (void)LINK_UART->data; /* QEMU offers the first byte only after a read */
    CLOCK_TIMER->reload = UINT32_MAX;
    CLOCK_TIMER->control = TIMER_ENABLE;
    *NVIC_ENABLE = IRQ_LINK_RX | IRQ_ALARM;
}

static mp_obj_t now_us(void) {
    const uint32_t passed_us = (counted - CLOCK_TIMER->value) / TIMER_COUNTS_PER_US;
    counted -= passed_us * TIMER_COUNTS_PER_US;
    clock_us += passed_us;
    return MP_OBJ_NEW_SMALL_INT(clock_us & CLOCK_MASK);
}
static MP_DEFINE_CONST_FUN_OBJ_0(now_us_obj, now_us);

/* What has arrived. The UART holds one byte, so it is emptied while waiting too. */
static uint8_t received[2048];
static size_t oldest;
static size_t held;

static void receive(void) {
    while (held < sizeof received && (LINK_UART->state & UART_RX_FULL)) {
        received[(oldest + held) % sizeof received] = (uint8_t)LINK_UART->data;
        held++;
    }
}

static mp_obj_t wait(mp_obj_t duration_us) {
    ALARM_TIMER->interrupt = TIMER_PENDING;
    ALARM_TIMER->reload = (uint32_t)mp_obj_get_int(duration_us) * TIMER_COUNTS_PER_US;
    ALARM_TIMER->control = TIMER_ENABLE | TIMER_INTERRUPT;
    for (;;) {
        LINK_UART->interrupt = UART_RX_PENDING;
        *NVIC_CLEAR = IRQ_LINK_RX | IRQ_ALARM;
        receive();
        if (held > 0 || ALARM_TIMER->interrupt != 0) {
            break;
        }
        __asm__ volatile("wfi");
    }
    ALARM_TIMER->control = 0;
    return mp_const_none;
}
static MP_DEFINE_CONST_FUN_OBJ_1(wait_obj, wait);

static mp_obj_t read(mp_obj_t chunk) {
    mp_buffer_info_t buffer;
    mp_get_buffer_raise(chunk, &buffer, MP_BUFFER_WRITE);
    receive();
    size_t count = 0;
    for (; count < buffer.len && held > 0; count++) {
        ((uint8_t *)buffer.buf)[count] = received[oldest];
        oldest = (oldest + 1) % sizeof received;
        held--;
    }
    return MP_OBJ_NEW_SMALL_INT(count);
}
static MP_DEFINE_CONST_FUN_OBJ_1(read_obj, read);

static mp_obj_t write(mp_obj_t chunk, mp_obj_t start, mp_obj_t end) {
    mp_buffer_info_t buffer;
    mp_get_buffer_raise(chunk, &buffer, MP_BUFFER_READ);
    const size_t first = (size_t)mp_obj_get_int(start);
    const size_t last = MIN((size_t)mp_obj_get_int(end), buffer.len);
    size_t at = first;
    for (; at < last && !(LINK_UART->state & UART_TX_FULL); at++) {
        LINK_UART->data = ((const uint8_t *)buffer.buf)[at];
    }
    return MP_OBJ_NEW_SMALL_INT(at - first);
}
static MP_DEFINE_CONST_FUN_OBJ_3(write_obj, write);

static const mp_rom_map_elem_t mps2_table[] = {
    {MP_ROM_QSTR(MP_QSTR_now_us), MP_ROM_PTR(&now_us_obj)},
    {MP_ROM_QSTR(MP_QSTR_wait), MP_ROM_PTR(&wait_obj)},
    {MP_ROM_QSTR(MP_QSTR_read), MP_ROM_PTR(&read_obj)},
    {MP_ROM_QSTR(MP_QSTR_write), MP_ROM_PTR(&write_obj)},
};
static MP_DEFINE_CONST_DICT(mps2_globals, mps2_table);
const mp_obj_module_t mps2_module = {{&mp_type_module}, (mp_obj_dict_t *)&mps2_globals};
MP_REGISTER_MODULE(MP_QSTR_mps2, mps2_module);

static mp_obj_t addressof(mp_obj_t object) {
    mp_buffer_info_t buffer;
    mp_get_buffer_raise(object, &buffer, MP_BUFFER_READ);
    return mp_obj_new_int_from_uint((uintptr_t)buffer.buf);
}
static MP_DEFINE_CONST_FUN_OBJ_1(addressof_obj, addressof);

static const mp_rom_map_elem_t uctypes_table[] = {
    {MP_ROM_QSTR(MP_QSTR_addressof), MP_ROM_PTR(&addressof_obj)},
};
static MP_DEFINE_CONST_DICT(uctypes_globals, uctypes_table);
const mp_obj_module_t uctypes_module = {{&mp_type_module}, (mp_obj_dict_t *)&uctypes_globals};
MP_REGISTER_MODULE(MP_QSTR_uctypes, uctypes_module);
