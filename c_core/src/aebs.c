/* The AEBS's chain: from a sensor report through tracks and the threat to the phase. */
#include "internal.h"

/* A quicker sensor is read at this period, which bounds the work and the filters' rounding. */
#define SHORTEST_PERIOD_MS 20

static void forget(bg_aebs_t *aebs) {
    aebs->motion.known = 0;
    aebs->driver.known = 0;
    bg_tracking_reset(aebs->tracks);
    aebs->next_track = BG_MAX_TRACKS;
    aebs->sensor_classes = 0;
    bg_grip_reset(&aebs->grip);
    bg_threat_reset(&aebs->threat);
    bg_phases_reset(&aebs->phases);
}

void bg_aebs_start(bg_aebs_t *aebs) {
    aebs->since_report_ms = BG_SENSOR_TIMEOUT_MS;
    forget(aebs);
}

static bool is_new(const bg_aebs_t *aebs, const bg_signals_t *now, int32_t frame) {
    return ((frame != aebs->frame) || (aebs->heard == 0)) && now->sensor_valid &&
           (aebs->since_report_ms >= SHORTEST_PERIOD_MS) && (aebs->next_track == BG_MAX_TRACKS);
}

static void take_report(bg_aebs_t *aebs, const bg_calibration_t *cal, const bg_signals_t *now,
                        const bg_input_t *input) {
    const int32_t period_ms = aebs->since_report_ms;

    aebs->since_report_ms = 0;
    aebs->frame = input->sensor_frame;
    aebs->heard = 1;
    if (now->motion_valid && now->controls_valid && (input->aebs_enabled != 0)) {
        bg_gains_update(&aebs->gains, cal, period_ms);
        bg_motion_update(&aebs->motion, cal, &aebs->gains, now);
        bg_tracking_update(aebs->tracks, input, &aebs->motion, &aebs->gains);
        bg_grip_update(aebs, cal, input->road_grip_pct);
        bg_criteria_update(aebs, cal);
        bg_threat_reset(&aebs->pending);
        aebs->next_track = 0;
    }
}

bool bg_aebs_healthy(const bg_aebs_t *aebs, const bg_signals_t *now) {
    return now->motion_valid && now->controls_valid && now->sensor_valid &&
           (aebs->since_report_ms < BG_SENSOR_TIMEOUT_MS);
}

/* A step judges a track for each millisecond, and fewer if it has also read a long report. */
static void watch_road(bg_aebs_t *aebs, const bg_calibration_t *cal, const bg_signals_t *now,
                       const bg_input_t *input) {
    int32_t allowance = now->sample_ms;

    aebs->since_report_ms = bg_min(aebs->since_report_ms + now->elapsed_ms, BG_SENSOR_TIMEOUT_MS);
    if (is_new(aebs, now, input->sensor_frame)) {
        take_report(aebs, cal, now, input);
        allowance -= bg_clamp(input->object_count, 0, BG_MAX_OBJECTS) / 2;
    }
    if (aebs->next_track < BG_MAX_TRACKS) {
        bg_threat_assess(aebs, cal, allowance);
    }
}

bool bg_aebs_step(bg_aebs_t *aebs, const bg_calibration_t *cal, const bg_signals_t *now,
                  const bg_input_t *input) {
    bool healthy = true;

    watch_road(aebs, cal, now, input);
    if (!bg_aebs_healthy(aebs, now)) {
        healthy = false;
        forget(aebs);
    } else if (input->aebs_enabled == 0) {
        forget(aebs);
    } else {
        const bg_action_t action = bg_driver_action(&aebs->driver, cal, now, aebs->phases.phase);
        if ((aebs->threat.level != BG_LEVEL_NONE) || (aebs->phases.at_rest == 0)) {
            bg_phases_step(&aebs->phases, cal, now, &aebs->threat, action);
        }
    }
    return healthy;
}
