/* GCC may turn the assignment of a struct into a call of these, even in freestanding code. */
#include <stddef.h>

void *memcpy(void *target, const void *source, size_t count) {
    unsigned char *to = target;
    const unsigned char *from = source;
    for (size_t index = 0; index < count; index++) {
        to[index] = from[index];
    }
    return target;
}

void *memset(void *target, int value, size_t count) {
    unsigned char *to = target;
    for (size_t index = 0; index < count; index++) {
        to[index] = (unsigned char)value;
    }
    return target;
}
