/* This port has no pins. Naming their type keeps MicroPython from asking for extmod/virtpin.h. */
#define mp_hal_pin_obj_t int
