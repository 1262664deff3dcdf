/* The driver's deliberate actions (UN R131, 5.3). Only a change counts, never a held state. */
#include "internal.h"

/* The accelerator must come from this far below, to be a kick-down or a wish to drive off. */
#define PRESS_PCT 10

/* The indicator must have been off for longer than a blink. */
#define INDICATOR_REST_MS 1000

/* The steering angle is compared with one that follows it over 512 ms. */
#define STEERING_FOLLOW_PER_MS_Q 2
#define STEERING_UNITS_PER_DEG   256

/* Whether a state has lasted just long enough to be real. It is so on one step only. */
static bool begins(int32_t *lasted_ms, const bg_signals_t *now, bool state) {
    const bool was_real = *lasted_ms >= BG_CONFIRM_MS;

    *lasted_ms = state ? bg_later(*lasted_ms, now->sample_ms) : 0;
    return !was_real && (*lasted_ms >= BG_CONFIRM_MS);
}

/* A latch that a state sets once it is real, and that only `rested` resets. */
static bool latches(int32_t *lasted_ms, const bg_signals_t *now, bool state, bool rested) {
    const bool latched = (*lasted_ms >= BG_CONFIRM_MS) && !rested;

    return begins(lasted_ms, now, state || latched);
}

static bool kicks_down(bg_driver_t *driver, const bg_calibration_t *cal, const bg_signals_t *now) {
    const bool eased = now->accelerator_pct <= (cal->kickdown_pct - PRESS_PCT);

    driver->eased_ms = eased ? bg_later(driver->eased_ms, now->sample_ms) : 0;
    return latches(&driver->kickdown_ms, now, now->accelerator_pct >= cal->kickdown_pct,
                   driver->eased_ms >= BG_CONFIRM_MS);
}

static bool indicates(bg_driver_t *driver, const bg_signals_t *now) {
    driver->indicator_off_ms =
        now->indicator ? 0 : bg_later(driver->indicator_off_ms, now->elapsed_ms);
    return latches(&driver->indicator_ms, now, now->indicator,
                   driver->indicator_off_ms >= INDICATOR_REST_MS);
}

static bool steers_firmly(bg_driver_t *driver, const bg_calibration_t *cal,
                          const bg_signals_t *now) {
    const int32_t wheel = now->steering_deg * STEERING_UNITS_PER_DEG;
    const int32_t followed =
        bg_follow(driver->steering, wheel, now->sample_ms * STEERING_FOLLOW_PER_MS_Q);

    driver->steering = bg_limit(followed, BG_MAX_STEERING_DEG * STEERING_UNITS_PER_DEG);
    return begins(&driver->steering_ms, now,
                  bg_abs(wheel - followed) >= (cal->firm_steering_deg * STEERING_UNITS_PER_DEG));
}

static bool drives_off(bg_driver_t *driver, const bg_signals_t *now, bool holding) {
    driver->lowest_accelerator_pct =
        holding ? bg_min(driver->lowest_accelerator_pct, now->accelerator_pct)
                : now->accelerator_pct;
    return now->accelerator_pct >= (driver->lowest_accelerator_pct + PRESS_PCT);
}

/* Whatever the driver is doing when we first look is a held state. */
static void begin_watching(bg_driver_t *driver, const bg_calibration_t *cal,
                           const bg_signals_t *now) {
    driver->known = 1;
    driver->steering = now->steering_deg * STEERING_UNITS_PER_DEG;
    driver->steering_ms = 0;
    driver->indicator_off_ms = 0;
    driver->indicator_ms = now->indicator ? BG_CONFIRM_MS : 0;
    driver->eased_ms = 0;
    driver->kickdown_ms = (now->accelerator_pct >= cal->kickdown_pct) ? BG_CONFIRM_MS : 0;
    driver->lowest_accelerator_pct = now->accelerator_pct;
}

bg_action_t bg_driver_action(bg_driver_t *driver, const bg_calibration_t *cal,
                             const bg_signals_t *now, bool holding) {
    if (driver->known == 0) {
        begin_watching(driver, cal, now);
    }
    const bool kicked = kicks_down(driver, cal, now);
    const bool indicated = indicates(driver, now);
    const bool steered = steers_firmly(driver, cal, now);
    const bg_action_t mild =
        drives_off(driver, now, holding) ? BG_ACTION_DRIVES_OFF : BG_ACTION_NONE;

    return (kicked || indicated || steered) ? BG_ACTION_INTERRUPTS : mild;
}
