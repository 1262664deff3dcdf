/* The AEBS's phases: warning, emergency braking and the hold at standstill. */
#include "internal.h"

/* A warning, or an interruption by the driver, outlasts the threat by this much. */
#define WARNING_LINGERS_MS  600
#define OVERRIDE_LINGERS_MS 1500

/* How long after a braking the same approach may need another. */
#define LATELY_MS 4000

/* UN R131 2.10: less than this is not emergency braking. */
#define LEAST_DEMAND_MMPS2 4000

static void enter(bg_phases_t *phases, int32_t phase) {
    if (phases->phase != phase) {
        phases->phase = phase;
        phases->phase_ms = 0;
    }
}

/*
 * The lowest speed keeps parking manoeuvres quiet. It does not apply while the vehicle rolls on
 * below it because we braked: that approach is still ours to finish.
 */
bool bg_phases_armed(const bg_phases_t *phases, const bg_calibration_t *cal,
                     const bg_signals_t *now) {
    return (now->speed_mmps >= cal->aebs_min_speed_mmps) || (phases->braked_lately != 0);
}

static bool is_armed(bg_phases_t *phases, const bg_calibration_t *cal, const bg_signals_t *now) {
    const bool fast_enough = now->speed_mmps >= cal->aebs_min_speed_mmps;

    if (phases->phase == BG_PHASE_BRAKING) {
        phases->braked_lately = 1;
    }
    if ((phases->phase == BG_PHASE_HOLD) || (phases->overridden != 0) ||
        ((fast_enough || (now->speed_mmps < BG_STANDSTILL_MMPS)) &&
         (phases->quiet_ms > LATELY_MS))) {
        phases->braked_lately = 0;
    }
    return bg_phases_armed(phases, cal, now);
}

static int32_t next_phase(const bg_phases_t *phases, const bg_calibration_t *cal,
                          const bg_signals_t *now, const bg_threat_t *threat, int32_t level) {
    int32_t next = BG_PHASE_IDLE;

    if (phases->phase == BG_PHASE_HOLD) {
        if (phases->phase_ms < cal->hold_ms) {
            next = BG_PHASE_HOLD;
        }
    } else if (phases->phase == BG_PHASE_BRAKING) {
        if (now->speed_mmps < BG_STANDSTILL_MMPS) {
            next = BG_PHASE_HOLD;
        } else if (threat->unresolved != 0) {
            next = BG_PHASE_BRAKING;
        } else {
            /* The danger is over. */
        }
    } else if (level >= BG_REASON_PARTIAL) {
        next = BG_PHASE_BRAKING;
    } else {
        const bool lingers =
            (phases->phase == BG_PHASE_WARNING) && (phases->quiet_ms < WARNING_LINGERS_MS);
        if ((level == BG_REASON_WARN) || lingers) {
            next = BG_PHASE_WARNING;
        }
    }
    return next;
}

void bg_phases_reset(bg_phases_t *phases) {
    phases->phase = BG_PHASE_IDLE;
    phases->phase_ms = 0;
    phases->quiet_ms = BG_LONG_AGO_MS;
    phases->answered_ms = 0;
    phases->full = 0;
    phases->overridden = 0;
    phases->braked_lately = 0;
    phases->at_rest = 1;
}

void bg_phases_step(bg_phases_t *phases, const bg_calibration_t *cal, const bg_signals_t *now,
                    const bg_threat_t *threat, bg_action_t action) {
    const int32_t level = is_armed(phases, cal, now) ? threat->level : BG_LEVEL_NONE;
    const bool quiet = (level == BG_LEVEL_NONE) && (phases->phase != BG_PHASE_BRAKING);
    const bool answered = (phases->phase == BG_PHASE_WARNING) && now->pedal_valid &&
                          (now->force_n >= cal->bas_release_n);

    phases->answered_ms = answered ? bg_later(phases->answered_ms, now->sample_ms) : 0;
    phases->phase_ms = bg_later(phases->phase_ms, now->elapsed_ms);
    phases->quiet_ms = quiet ? bg_later(phases->quiet_ms, now->elapsed_ms) : 0;

    if ((action == BG_ACTION_INTERRUPTS) && (phases->phase != BG_PHASE_IDLE)) {
        phases->overridden = 1;
        phases->quiet_ms = 0;
    }
    if (phases->quiet_ms >= OVERRIDE_LINGERS_MS) {
        phases->overridden = 0;
    }
    if ((phases->overridden != 0) || (action == BG_ACTION_DRIVES_OFF)) {
        enter(phases, BG_PHASE_IDLE);
    } else {
        enter(phases, next_phase(phases, cal, now, threat, level));
    }
    phases->full = bg_flag((phases->phase == BG_PHASE_BRAKING) &&
                           ((phases->full != 0) || (level == BG_REASON_FULL)));
    phases->at_rest = bg_flag((phases->phase == BG_PHASE_IDLE) && (phases->quiet_ms > LATELY_MS) &&
                              (phases->braked_lately == 0));
}

int32_t bg_phases_demand_mmps2(const bg_phases_t *phases, const bg_calibration_t *cal) {
    return (phases->full != 0)
               ? cal->brake_demand_mmps2
               : bg_clamp(cal->partial_demand_mmps2, LEAST_DEMAND_MMPS2, cal->brake_demand_mmps2);
}
