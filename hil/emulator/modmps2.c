/* The module `mps2`, which mps2.pyi describes, and the one function of `uctypes` that is needed. */
#include "py/runtime.h"

#include "mps2.h"

#define CLOCK_MASK 0x3FFFFFFFU

/*
 * The link is QEMU's standard input and output, through semihosting. The board's UARTs hold one
 * byte each, and QEMU passes bytes through them too slowly for a replay in real time.
 */
enum { SYS_OPEN = 1, SYS_WRITE = 5, SYS_READ = 6 };
enum { FOR_READING = 0, FOR_WRITING = 4 };

static uintptr_t link_in;
static uintptr_t link_out;

/* The clock starts half a second before its wrap, so that every session crosses it. */
static uint32_t clock_us = CLOCK_MASK - 500000U;
static uint32_t counted = UINT32_MAX;

static uintptr_t semihost(uintptr_t operation, uintptr_t a, uintptr_t b, uintptr_t c) {
    const uintptr_t arguments[] = {a, b, c};
    register uintptr_t r0 __asm__("r0") = operation;
    register const uintptr_t *r1 __asm__("r1") = arguments;
    __asm__ volatile("bkpt 0xAB" : "+r"(r0) : "r"(r1) : "memory");
    return r0;
}

/* Reads or writes without blocking, and returns how many bytes that was. */
static mp_obj_t transfer(uintptr_t operation, uintptr_t file, const uint8_t *data, size_t count) {
    const size_t left = semihost(operation, file, (uintptr_t)data, count);
    return MP_OBJ_NEW_SMALL_INT(left < count ? count - left : 0U);
}

void mps2_start(void) {
    static const char terminal[] = ":tt";
    link_in = semihost(SYS_OPEN, (uintptr_t)terminal, FOR_READING, sizeof terminal - 1U);
    link_out = semihost(SYS_OPEN, (uintptr_t)terminal, FOR_WRITING, sizeof terminal - 1U);
    LOG_UART->baud_divider = UART_LEAST_DIVIDER;
    LOG_UART->control = UART_TX_ENABLE;
    CLOCK_TIMER->reload = UINT32_MAX;
    CLOCK_TIMER->control = TIMER_ENABLE;
    *NVIC_ENABLE = IRQ_ALARM;
}

static mp_obj_t now_us(void) {
    const uint32_t passed_us = (counted - CLOCK_TIMER->value) / TIMER_COUNTS_PER_US;
    counted -= passed_us * TIMER_COUNTS_PER_US;
    clock_us += passed_us;
    return MP_OBJ_NEW_SMALL_INT(clock_us & CLOCK_MASK);
}
static MP_DEFINE_CONST_FUN_OBJ_0(now_us_obj, now_us);

/* A busy host wakes QEMU late. The clock leaves that out, or it would show as overruns. */
static mp_obj_t wait(mp_obj_t duration_us) {
    const uint32_t asked_us = (uint32_t)mp_obj_get_int(duration_us);
    (void)now_us();
    ALARM_TIMER->reload = asked_us * TIMER_COUNTS_PER_US;
    ALARM_TIMER->control = TIMER_ENABLE | TIMER_INTERRUPT;
    while (ALARM_TIMER->interrupt == 0U) {
        __asm__ volatile("wfi");
    }
    ALARM_TIMER->control = 0;
    ALARM_TIMER->interrupt = TIMER_PENDING;
    *NVIC_CLEAR = IRQ_ALARM;
    counted = CLOCK_TIMER->value;
    clock_us += asked_us;
    return mp_const_none;
}
static MP_DEFINE_CONST_FUN_OBJ_1(wait_obj, wait);

static mp_obj_t read(mp_obj_t chunk) {
    mp_buffer_info_t buffer;
    mp_get_buffer_raise(chunk, &buffer, MP_BUFFER_WRITE);
    return transfer(SYS_READ, link_in, buffer.buf, buffer.len);
}
static MP_DEFINE_CONST_FUN_OBJ_1(read_obj, read);

static mp_obj_t write(mp_obj_t chunk, mp_obj_t start, mp_obj_t end) {
    mp_buffer_info_t buffer;
    mp_get_buffer_raise(chunk, &buffer, MP_BUFFER_READ);
    const size_t last = MIN((size_t)mp_obj_get_int(end), buffer.len);
    const size_t first = MIN((size_t)mp_obj_get_int(start), last);
    return transfer(SYS_WRITE, link_out, (const uint8_t *)buffer.buf + first, last - first);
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
