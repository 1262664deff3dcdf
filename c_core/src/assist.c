/* Brake assist: tells an emergency from the pedal (UN R13-H, 2.34). */
#include "internal.h"

/* Force builds after travel, so a stroke stays fresh for this long. */
#define STROKE_LASTS_MS 250

/* With the pedal released for this long, its history is flat and every stroke is stale. */
#define AT_REST_MS 500

/* A quick lift goes from driving to closed within LIFT_MS, and is a cue for CUE_LASTS_MS. */
#define DRIVING_PCT  15
#define CLOSED_PCT   3
#define LIFT_MS      120
#define CUE_LASTS_MS 800

void bg_assist_reset(bg_assist_t *assist) {
    assist->pedal.known = 0;
    assist->fast.lasted_ms = 0;
    assist->fast.since_ms = BG_LONG_AGO_MS;
    assist->brisk.lasted_ms = 0;
    assist->brisk.since_ms = BG_LONG_AGO_MS;
    assist->since_driving_ms = BG_LONG_AGO_MS;
    assist->since_lift_ms = BG_LONG_AGO_MS;
    assist->contrary_ms = 0;
    assist->released_ms = 0;
    assist->active = 0;
    assist->reason = BG_PEDAL_RELEASED;
    assist->cued = 0;
    assist->fast.peak_um = 0;
    assist->brisk.peak_um = 0;
}

/* Whether the pedal has lately kept up a speed for longer than one wrong sample could feign it. */
static bool made_stroke(bg_stroke_t *stroke, const bg_signals_t *now, int32_t stroke_um,
                        int32_t enough_um) {
    stroke->lasted_ms = (stroke_um >= enough_um) ? bg_later(stroke->lasted_ms, now->sample_ms) : 0;
    stroke->since_ms =
        (stroke->lasted_ms >= BG_CONFIRM_MS) ? 0 : bg_later(stroke->since_ms, now->elapsed_ms);

    const bool made = stroke->since_ms <= STROKE_LASTS_MS;
    stroke->peak_um = made ? bg_max(stroke->peak_um, stroke_um) : stroke_um;
    return made;
}

static void watch_accelerator(bg_assist_t *assist, const bg_signals_t *now) {
    if (now->accelerator_pct >= DRIVING_PCT) {
        assist->since_driving_ms = 0;
        assist->since_lift_ms = BG_LONG_AGO_MS;
    } else {
        assist->since_driving_ms = bg_later(assist->since_driving_ms, now->elapsed_ms);
        assist->since_lift_ms = bg_later(assist->since_lift_ms, now->elapsed_ms);
        if ((assist->since_driving_ms <= LIFT_MS) && now->controls_valid &&
            (now->accelerator_pct <= CLOSED_PCT)) {
            assist->since_driving_ms = BG_LONG_AGO_MS;
            assist->since_lift_ms = 0;
        }
    }
}

int32_t bg_assist_force_n(const bg_assist_t *assist, const bg_calibration_t *cal) {
    int32_t force_n = cal->bas_release_n;

    if (cal->bas_category == BG_BAS_A) {
        force_n = cal->a_threshold_n + 1;
    } else if ((cal->bas_category == BG_BAS_C) && (assist->active == 0)) {
        force_n = (assist->cued != 0) ? cal->c_cued_force_n : cal->c_force_n;
    } else {
        /* B needs only a foot on the pedal, and so does C once it acts. */
    }
    return force_n;
}

int32_t bg_assist_min_speed_mmps(const bg_assist_t *assist, const bg_calibration_t *cal) {
    const int32_t start_mmps =
        (cal->bas_category == BG_BAS_C) ? cal->c_min_speed_mmps : cal->bas_min_speed_mmps;

    return (assist->active != 0) ? BG_STANDSTILL_MMPS : start_mmps;
}

/* Categories B and C: whether the pedal was quick enough. */
static bool was_quick(bg_assist_t *assist, const bg_calibration_t *cal, const bg_signals_t *now,
                      int32_t phase) {
    const int32_t interval_ms = cal->bas_interval_ms;
    const int32_t stroke_um = bg_pedal_stroke_um(&assist->pedal, now, interval_ms);
    bool quick = made_stroke(&assist->fast, now, stroke_um, cal->b_pedal_speed_mmps * interval_ms);

    if (cal->bas_category == BG_BAS_C) {
        const bool brisk =
            made_stroke(&assist->brisk, now, stroke_um, cal->c_cued_speed_mmps * interval_ms);
        assist->cued = bg_flag((assist->since_lift_ms <= CUE_LASTS_MS) || (phase != BG_PHASE_IDLE));
        quick = (assist->cued != 0) ? brisk : quick;
    }
    return quick;
}

static int32_t decide(bg_assist_t *assist, const bg_calibration_t *cal, const bg_signals_t *now,
                      int32_t phase) {
    const bool active = assist->active != 0;
    int32_t boost_kpa = cal->bas_boost_kpa;
    bool quick = true;

    if (cal->bas_category == BG_BAS_A) {
        boost_kpa =
            bg_clamp((now->force_n - cal->a_threshold_n) * cal->a_gain_kpa_per_n, 0, boost_kpa);
    } else {
        quick = was_quick(assist, cal, now, phase) || active;
    }
    if (!quick) {
        assist->reason = BG_PEDAL_TOO_SLOW;
    } else if (now->force_n < bg_assist_force_n(assist, cal)) {
        assist->reason = BG_PEDAL_TOO_LIGHT;
    } else {
        assist->reason = BG_PEDAL_EMERGENCY;
    }

    const bool wanted = (assist->reason == BG_PEDAL_EMERGENCY) &&
                        (now->speed_mmps >= bg_assist_min_speed_mmps(assist, cal));
    assist->contrary_ms = (wanted != active) ? bg_later(assist->contrary_ms, now->sample_ms) : 0;
    if (assist->contrary_ms >= BG_CONFIRM_MS) {
        assist->contrary_ms = 0;
        assist->active = bg_flag(wanted);
    }
    return (assist->active != 0) ? boost_kpa : 0;
}

/* Most of the time the pedal is released, and there is nothing to decide. */
static bool at_rest(bg_assist_t *assist, const bg_signals_t *now) {
    bool resting = false;

    if ((now->travel_um != 0) || (now->force_n >= BG_LIGHTEST_N) ||
        (now->elapsed_ms != now->sample_ms)) {
        assist->released_ms = 0;
    } else if (assist->released_ms < AT_REST_MS) {
        assist->released_ms += now->sample_ms;
    } else {
        resting = true;
    }
    return resting;
}

int32_t bg_assist_step(bg_assist_t *assist, const bg_calibration_t *cal, const bg_signals_t *now,
                       int32_t phase) {
    int32_t boost_kpa = 0;

    if (cal->bas_category == BG_BAS_C) {
        watch_accelerator(assist, now);
    }
    if (at_rest(assist, now)) {
        bg_pedal_rest(&assist->pedal, now);
    } else {
        boost_kpa = decide(assist, cal, now, phase);
    }
    return boost_kpa;
}
