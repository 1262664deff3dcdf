/*
 * The ranges that the core's state keeps between steps. Eva would find them by itself only after
 * many rounds. Nothing here is assumed: a wrong range can fail the proof, but cannot pass it.
 */
#include "state.h"

#include "__fc_builtin.h"
#include "internal.h"

/* Proves that a field is in a range, and then lets it be any value of that range. */
static void spans(int32_t *field, int32_t least, int32_t most) {
    /*@ assert state_in_range: least <= *field <= most; */
    *field = Frama_C_int_interval(least, most);
}

static void is_signed(int32_t *field, int32_t magnitude) {
    spans(field, -magnitude, magnitude);
}

static void is_timer(int32_t *field) {
    spans(field, 0, BG_LONG_AGO_MS);
}

static void widen_assist(bg_assist_t *assist) {
    is_timer(&assist->fast.lasted_ms);
    is_timer(&assist->fast.since_ms);
    is_timer(&assist->brisk.lasted_ms);
    is_timer(&assist->brisk.since_ms);
    is_timer(&assist->since_driving_ms);
    is_timer(&assist->since_lift_ms);
    is_timer(&assist->contrary_ms);
    is_timer(&assist->released_ms);
    is_signed(&assist->fast.peak_um, 2 * BG_MAX_PEDAL_TRAVEL_UM);
    is_signed(&assist->brisk.peak_um, 2 * BG_MAX_PEDAL_TRAVEL_UM);
    spans(&assist->reason, BG_PEDAL_RELEASED, BG_PEDAL_EMERGENCY);
    spans(&assist->cued, 0, 1);
    spans(&assist->pedal.since_mark_ms, 0, 9);
    is_signed(&assist->pedal.last_um, BG_MAX_PEDAL_TRAVEL_UM);
    /*@ loop unroll BG_PEDAL_MARKS; */
    for (int i = 0; i < BG_PEDAL_MARKS; i++) {
        is_signed(&assist->pedal.travel_um[i], BG_MAX_PEDAL_TRAVEL_UM);
    }
}

static void widen_motion(bg_motion_t *motion) {
    is_signed(&motion->speed_mmps, BG_MAX_SPEED_MMPS);
    is_signed(&motion->decel_mmps2, BG_MAX_DECEL_MMPS2);
    is_signed(&motion->sensed_decel_mmps2, BG_MAX_DECEL_MMPS2);
    is_signed(&motion->bias_mmps2, 1500);
    is_signed(&motion->yaw_rate_mdps, BG_MAX_YAW_RATE_MDPS);
    is_signed(&motion->late_yaw_rate_mdps, BG_MAX_YAW_RATE_MDPS);
    is_signed(&motion->sensed_yaw_rate_mdps, BG_MAX_YAW_RATE_MDPS);
    spans(&motion->pivot_mm, 0, 10000);
    is_signed(&motion->curvature, 13422);
    is_timer(&motion->straight_ms);
}

static void widen_gains(bg_gains_t *gains) {
    spans(&gains->period_ms, 0, BG_SENSOR_TIMEOUT_MS);
    spans(&gains->period_q, 0, 410);
    spans(&gains->bias_q, 0, BG_ONE_Q);
    spans(&gains->own_decel_q, 0, BG_ONE_Q);
    spans(&gains->sensed_decel_q, 0, BG_ONE_Q);
    spans(&gains->range_q, 0, 682);
    spans(&gains->rate_q, 0, 910);
    spans(&gains->decel_per_s_q, 0, 5000);
    spans(&gains->lateral_q, 0, 853);
    spans(&gains->lateral_slope_per_s_q, 0, 5000);
}

static void widen_track(bg_track_t *track) {
    /*@ assert state_in_range: track->evidence <= 5 && track->object_class <= BG_CLASS_BICYCLE; */
    track->evidence = Frama_C_unsigned_char_interval(0, 5);
    track->object_class = Frama_C_unsigned_char_interval(0, BG_CLASS_BICYCLE);
    /*@ assert state_in_range: track->reason <= BG_REASON_FULL; */
    track->reason = Frama_C_unsigned_char_interval(0, BG_REASON_FULL);
    track->conflict = Frama_C_unsigned_char_interval(0, UINT8_MAX);
    track->overrun = Frama_C_unsigned_char_interval(0, UINT8_MAX);
    track->engaged = Frama_C_unsigned_char_interval(0, UINT8_MAX);
    is_signed(&track->range_mm, BG_MAX_RANGE_MM);
    is_signed(&track->rate_mmps, BG_MAX_RANGE_RATE_MMPS);
    is_signed(&track->decel_mmps2, 12000);
    is_signed(&track->lateral_mm, BG_MAX_LATERAL_MM);
    is_signed(&track->lateral_rate_mmps, BG_MAX_LATERAL_RATE_MMPS);
    spans(&track->reported_range_mm, 0, BG_MAX_RANGE_MM);
    is_signed(&track->reported_rate_mmps, BG_MAX_RANGE_RATE_MMPS);
    spans(&track->id, INT32_MIN, INT32_MAX);
    spans(&track->age_ms, 0, BG_RANGE_FILTER_MS);
    spans(&track->unseen_ms, 0, 2000);
    spans(&track->on_course_ms, BG_UNPLACED, 1000);
    is_signed(&track->residual_mmps, 250);
    spans(&track->noise_mmps, 0, 250);
}

static void widen_driver(bg_driver_t *driver) {
    is_signed(&driver->steering, BG_MAX_STEERING_DEG * 256);
    is_signed(&driver->lowest_accelerator_pct, BG_MAX_ACCELERATOR_PCT);
    is_timer(&driver->steering_ms);
    spans(&driver->interruption, BG_INTERRUPTION_NONE, BG_INTERRUPTION_STEERING);
    is_timer(&driver->kickdown.lasted_ms);
    is_timer(&driver->kickdown.rested_ms);
    is_timer(&driver->indicator.lasted_ms);
    is_timer(&driver->indicator.rested_ms);
}

static void widen_threat(bg_threat_t *threat) {
    spans(&threat->level, BG_LEVEL_NONE, BG_REASON_FULL);
    spans(&threat->unresolved, 0, 1);
    spans(&threat->track, -1, BG_MAX_TRACKS - 1);
    spans(&threat->lead, -1, BG_MAX_TRACKS - 1);
    spans(&threat->range_mm, 0, BG_UNKNOWN);
    spans(&threat->ttc_ms, 0, BG_UNKNOWN);
    spans(&threat->needed_mmps2, 0, BG_UNKNOWN);
}

static void widen_criteria(bg_criteria_t *criteria) {
    spans(&criteria->warning_mmps2, 0, 10000);
    spans(&criteria->partial_mmps2, 0, 10000);
    spans(&criteria->full_mmps2, 0, 10000);
    spans(&criteria->reaction_ms, 0, 2500);
    spans(&criteria->sensor_classes, 0, 1);
    spans(&criteria->wide_gap, 0, 1);
    spans(&criteria->braking, 0, 1);
}

static void widen_grip(bg_grip_t *grip) {
    spans(&grip->told_mmps2, 0, 120 * BG_MMPS2_PER_GRIP_PCT);
    spans(&grip->learned_mmps2, 0, BG_MAX_DECEL_MMPS2);
    spans(&grip->peak_mmps2, 0, BG_MAX_DECEL_MMPS2);
    is_timer(&grip->demanded_ms);
}

static void widen_phases(bg_phases_t *phases) {
    spans(&phases->phase, BG_PHASE_IDLE, BG_PHASE_HOLD);
    spans(&phases->overridden, 0, 1);
    spans(&phases->full, 0, 1);
    is_timer(&phases->phase_ms);
    is_timer(&phases->quiet_ms);
    is_timer(&phases->answered_ms);
}

void widen_bas(bg_core_t *core) {
    spans(&core->boost_kpa, 0, 20000);
    widen_assist(&core->assist);
}

void widen_aebs(bg_core_t *core) {
    spans(&core->demand_mmps2, 0, 15000);
    spans(&core->aebs.since_report_ms, 0, BG_SENSOR_TIMEOUT_MS);
    spans(&core->aebs.next_track, 0, BG_MAX_TRACKS);
    spans(&core->aebs.sensor_classes, 0, 1);
    widen_motion(&core->aebs.motion);
    widen_gains(&core->aebs.gains);
    widen_driver(&core->aebs.driver);
    widen_threat(&core->aebs.threat);
    widen_threat(&core->aebs.pending);
    widen_criteria(&core->aebs.criteria);
    widen_grip(&core->aebs.grip);
    widen_phases(&core->aebs.phases);
    /*@ loop unroll BG_MAX_TRACKS; */
    for (int i = 0; i < BG_MAX_TRACKS; i++) {
        widen_track(&core->aebs.tracks[i]);
    }
}
