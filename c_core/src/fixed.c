#include "fixed.h"

/* The largest number whose square fits 31 bits, and eight times that. */
#define EXACT_MMPS   46340
#define FASTEST_MMPS 370720

int32_t bg_half_square_over(int32_t speed_mmps, int32_t divisor) {
    int32_t result;

    if (speed_mmps <= 0) {
        result = 0;
    } else if (divisor <= 0) {
        result = BG_HUGE;
    } else if (speed_mmps <= EXACT_MMPS) {
        result = ((speed_mmps * speed_mmps) / 2) / divisor;
    } else {
        const int32_t eighth = (bg_min(speed_mmps, FASTEST_MMPS - 4) + 4) / 8;
        result = bg_min((eighth * eighth) / divisor, BG_HUGE) * 32;
    }
    return bg_min(result, BG_HUGE);
}

int32_t bg_root(int32_t square) {
    uint32_t root = 0U;

    /*@ loop unroll 16; */
    for (uint32_t bit = 0x8000U; bit != 0U; bit >>= 1U) {
        const uint32_t trial = root + bit;
        if ((trial * trial) <= (uint32_t)square) {
            root = trial;
        }
    }
    return (int32_t)root;
}

int32_t bg_length(int32_t x, int32_t y) {
    const int32_t eighth_x = bg_min(bg_abs(x) / 8, 30000);
    const int32_t eighth_y = bg_min(bg_abs(y) / 8, 30000);

    return 8 * bg_root((eighth_x * eighth_x) + (eighth_y * eighth_y));
}

int32_t bg_time_to_cover_ms(int32_t range_mm, int32_t speed_mmps, int32_t most_s) {
    int32_t time_ms = most_s * 1000;

    if ((speed_mmps > 0) && (range_mm < (speed_mmps * most_s))) {
        time_ms = bg_min((bg_max(range_mm, 0) * 1000) / speed_mmps, time_ms);
    }
    return time_ms;
}
