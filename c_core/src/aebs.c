/* The AEBS's chain: from a sensor report through tracks and the threat to the phase. */
#include "internal.h"

/* A quicker sensor is read at this period, which bounds the work and the filters' rounding. */
#define SHORTEST_PERIOD_MS 20

static void forget(bg_aebs_t *aebs) {
    aebs->motion.known = 0;
    aebs->driver.known = 0;
    bg_tracking_reset(aebs->tracks);
    bg_threat_reset(&aebs->threat);
    bg_phases_reset(&aebs->phases);
}

void bg_aebs_reset(bg_aebs_t *aebs) {
    aebs->heard = 0;
    aebs->frame = 0;
    aebs->since_report_ms = BG_SENSOR_TIMEOUT_MS;
    forget(aebs);
}

/* The time that a new report covers, or 0 if there is none. */
static int32_t take_report(bg_aebs_t *aebs, const bg_signals_t *now, int32_t frame) {
    int32_t period_ms = 0;

    aebs->since_report_ms = bg_min(aebs->since_report_ms + now->elapsed_ms, BG_SENSOR_TIMEOUT_MS);
    if (now->sensor_valid && ((frame != aebs->frame) || (aebs->heard == 0)) &&
        (aebs->since_report_ms >= SHORTEST_PERIOD_MS)) {
        period_ms = aebs->since_report_ms;
        aebs->since_report_ms = 0;
        aebs->frame = frame;
        aebs->heard = 1;
    }
    return period_ms;
}

bool bg_aebs_step(bg_aebs_t *aebs, const bg_calibration_t *cal, const bg_signals_t *now,
                  const bg_input_t *input) {
    const int32_t period_ms = take_report(aebs, now, input->sensor_frame);
    const bool healthy = now->motion_valid && now->controls_valid && now->sensor_valid &&
                         (aebs->since_report_ms < BG_SENSOR_TIMEOUT_MS);

    if (healthy && (input->aebs_enabled != 0)) {
        if (period_ms > 0) {
            bg_motion_update(&aebs->motion, cal, now, period_ms);
            bg_tracking_update(aebs->tracks, input, &aebs->motion, period_ms);
            bg_threat_assess(aebs, cal, period_ms);
        }
        const bg_action_t action =
            bg_driver_action(&aebs->driver, cal, now, aebs->phases.phase == BG_PHASE_HOLD);
        bg_phases_step(&aebs->phases, cal, now, &aebs->threat, action);
    } else {
        forget(aebs);
    }
    return healthy;
}
