#include "calls.h"

#include "codec.h"

static void *pointer(uintptr_t quarter) {
    return (void *)(quarter << 2U);
}

int32_t native_call(uintptr_t call, uintptr_t a, uintptr_t b, uintptr_t c, uintptr_t d) {
    /* A table's rows follow it, and a receiver's sightings follow that. */
    const bg_codec_t codec = {pointer(a), pointer(a + sizeof(bg_table_t) / 4U), pointer(b),
                              pointer(c + sizeof(bg_receiver_t) / 4U)};
    bg_bounds_t bounds;

    switch (call) {
    case CALL_INIT:
        return bg_init(pointer(a), pointer(b), &bounds);
    case CALL_STEP:
        bg_step(pointer(a), (uint32_t)b, pointer(c), pointer(d));
        return 0;
    case CALL_RECEIVE:
        return (int32_t)bg_codec_receive(&codec, pointer(c), pointer(d));
    case CALL_AGE:
        return (int32_t)bg_codec_age(&codec, pointer(c), (uint32_t)d);
    case CALL_SEND:
        return (int32_t)bg_codec_send(&codec, pointer(c), (uint32_t)d);
    default:
        return -1;
    }
}
