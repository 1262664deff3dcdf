/* Integer arithmetic that cannot overflow on the values that the core allows. */
#ifndef BG_FIXED_H
#define BG_FIXED_H

#include <stdbool.h>
#include <stdint.h>

/* A name that ends in _q counts 1024ths, of a second or of a whole. Dividing by it is a shift. */
#define BG_ONE_Q 1024

/* Timers stop here. */
#define BG_LONG_AGO_MS 30000

/* The largest result of bg_half_square_over: 1 km, or about 100 g. */
#define BG_HUGE 999999

static inline int32_t bg_min(int32_t a, int32_t b) {
    return (a < b) ? a : b;
}

static inline int32_t bg_max(int32_t a, int32_t b) {
    return (a > b) ? a : b;
}

static inline int32_t bg_abs(int32_t value) {
    return (value < 0) ? -value : value;
}

static inline int32_t bg_clamp(int32_t value, int32_t least, int32_t most) {
    return bg_max(least, bg_min(value, most));
}

static inline int32_t bg_limit(int32_t value, int32_t magnitude) {
    return bg_clamp(value, -magnitude, magnitude);
}

/* The part of a value that exceeds a magnitude, with its sign. */
static inline int32_t bg_beyond(int32_t value, int32_t magnitude) {
    return value - bg_limit(value, magnitude);
}

static inline bool bg_within(int32_t value, int32_t magnitude) {
    return (value >= -magnitude) && (value <= magnitude);
}

static inline int32_t bg_flag(bool condition) {
    return condition ? 1 : 0;
}

static inline int32_t bg_later(int32_t timer_ms, int32_t elapsed_ms) {
    return bg_min(timer_ms + elapsed_ms, BG_LONG_AGO_MS);
}

/* value * factor_q / 1024, rounded towards zero. The product must fit 31 bits. */
static inline int32_t bg_scale(int32_t value, int32_t factor_q) {
    return (value * factor_q) / BG_ONE_Q;
}

/* Milliseconds as 1024ths of a second. */
static inline int32_t bg_seconds_q(int32_t time_ms) {
    return ((time_ms * 1049) + 512) / BG_ONE_Q;
}

/* Moves a low-pass filter's value towards its input, and with a gain up to 1 never past it. */
static inline int32_t bg_follow(int32_t value, int32_t input, int32_t gain_q) {
    return value + (((input - value) * gain_q) / BG_ONE_Q);
}

/*
 * speed^2 / (2 * divisor), up to BG_HUGE: the distance to stop at a deceleration, or the
 * deceleration to stop in a distance. It is 0 for a speed of 0 or less, else BG_HUGE for a divisor
 * of 0 or less.
 */
int32_t bg_half_square_over(int32_t speed_mmps, int32_t divisor);

/* The square root of 0 to 2^31 - 1, rounded down. */
int32_t bg_root(int32_t square);

/* The length of a vector, to within 20. Each part counts up to 240,000. */
int32_t bg_length(int32_t x, int32_t y);

/* The time to cover a range of up to 1 km, capped at most_s (up to 30), which also means never. */
int32_t bg_time_to_cover_ms(int32_t range_mm, int32_t speed_mmps, int32_t most_s);

#endif
