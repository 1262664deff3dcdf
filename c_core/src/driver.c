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
static bool begins(int32_t *lasted_ms, const bg_signals_t *now) {
    const bool was_real = *lasted_ms >= BG_CONFIRM_MS;

    *lasted_ms = bg_later(*lasted_ms, now->sample_ms);
    return !was_real && (*lasted_ms >= BG_CONFIRM_MS);
}

/* A latch is set once its state is real, and stays so until the driver has left it for a while. */
static bool is_set(const bg_latch_t *latch) {
    return latch->lasted_ms >= BG_CONFIRM_MS;
}

static void preset(bg_latch_t *latch, bool set) {
    latch->lasted_ms = bg_flag(set) * BG_CONFIRM_MS;
    latch->rested_ms = 0;
}

static void rest(bg_latch_t *latch, bool resting, int32_t step_ms, int32_t enough_ms) {
    latch->rested_ms = resting ? bg_later(latch->rested_ms, step_ms) : 0;
    if (latch->rested_ms >= enough_ms) {
        preset(latch, false);
    }
}

static bool kicks_down(bg_latch_t *latch, const bg_calibration_t *cal, const bg_signals_t *now) {
    bool kicks = false;

    if (is_set(latch)) {
        rest(latch, now->accelerator_pct <= (cal->kickdown_pct - PRESS_PCT), now->sample_ms,
             BG_CONFIRM_MS);
    } else if (now->accelerator_pct >= cal->kickdown_pct) {
        kicks = begins(&latch->lasted_ms, now);
    } else {
        latch->lasted_ms = 0;
    }
    return kicks;
}

static bool indicates(bg_latch_t *latch, const bg_signals_t *now) {
    bool switches_on = false;

    if (is_set(latch)) {
        rest(latch, !now->indicator, now->elapsed_ms, INDICATOR_REST_MS);
    } else if (now->indicator) {
        switches_on = begins(&latch->lasted_ms, now);
    } else {
        latch->lasted_ms = 0;
    }
    return switches_on;
}

static bool steers_firmly(bg_driver_t *driver, const bg_calibration_t *cal,
                          const bg_signals_t *now) {
    const int32_t wheel = now->steering_deg * STEERING_UNITS_PER_DEG;
    const int32_t gain_q = now->sample_ms * STEERING_FOLLOW_PER_MS_Q;
    bool steers = false;

    driver->steering = bg_follow(driver->steering, wheel, gain_q);
    if (bg_abs(wheel - driver->steering) >= (cal->firm_steering_deg * STEERING_UNITS_PER_DEG)) {
        steers = begins(&driver->steering_ms, now);
    } else {
        driver->steering_ms = 0;
    }
    return steers;
}

static bool drives_off(bg_driver_t *driver, const bg_signals_t *now, int32_t phase) {
    bool pressed = false;

    if ((phase == BG_PHASE_HOLD) && (now->accelerator_pct > driver->lowest_accelerator_pct)) {
        pressed = now->accelerator_pct >= (driver->lowest_accelerator_pct + PRESS_PCT);
    } else {
        driver->lowest_accelerator_pct = now->accelerator_pct;
    }
    return pressed;
}

/* Whatever the driver is doing when we first look is a held state. */
static void begin_watching(bg_driver_t *driver, const bg_calibration_t *cal,
                           const bg_signals_t *now) {
    driver->known = 1;
    driver->steering = now->steering_deg * STEERING_UNITS_PER_DEG;
    driver->steering_ms = 0;
    driver->lowest_accelerator_pct = now->accelerator_pct;
    preset(&driver->kickdown, now->accelerator_pct >= cal->kickdown_pct);
    preset(&driver->indicator, now->indicator);
}

bg_action_t bg_driver_action(bg_driver_t *driver, const bg_calibration_t *cal,
                             const bg_signals_t *now, int32_t phase) {
    bg_action_t action = BG_ACTION_NONE;

    if (driver->known == 0) {
        begin_watching(driver, cal, now);
    }
    if (drives_off(driver, now, phase)) {
        action = BG_ACTION_DRIVES_OFF;
    }
    if (kicks_down(&driver->kickdown, cal, now)) {
        driver->interruption = BG_INTERRUPTION_KICKDOWN;
        action = BG_ACTION_INTERRUPTS;
    }
    if (indicates(&driver->indicator, now)) {
        driver->interruption = BG_INTERRUPTION_INDICATOR;
        action = BG_ACTION_INTERRUPTS;
    }
    if (steers_firmly(driver, cal, now)) {
        driver->interruption = BG_INTERRUPTION_STEERING;
        action = BG_ACTION_INTERRUPTS;
    }
    return action;
}
