/*
 * The decision rule. Brake when, after the brakes' delay, keeping a gap to an object on a collision
 * course needs a hard deceleration and contact is near. Warn when that will be so by the time the
 * driver can react, unless the driver already brakes enough.
 */
#include "internal.h"

/* Full braking starts at three quarters of the grip, as a dry road's calibration does. */
#define GRIP_SHARE_Q 768

/* For someone who may yet stop, braking waits until the need is this share of the usual one. */
#define LAST_MOMENT_Q 1200

/* A driver who has answered a warning for this long, and too weakly, is helped sooner. */
#define ANSWERED_MS 400
#define TOP_UP_Q    768

/* More than drag gives. A foot that is on the pedal already reacts in this share of the time. */
#define SLOWING_MMPS2 500
#define ATTENTIVE_Q   384

/* Our driver may ease off by a quarter, and a lead that brakes may brake a quarter harder. */
#define EASED_Q  768
#define HARDER_Q 1280

/* Traffic slows by this much all the time, and drivers follow it. The forecast leaves it out. */
#define ORDINARY_MMPS2 1500

/* A present need counts this much more, so 3.6 m/s^2, past comfortable braking, warns as 5 does. */
#define FIRM_Q 1400

#define LONGEST_TTC_S 30

void bg_criteria_update(bg_aebs_t *aebs, const bg_calibration_t *cal) {
    const bg_phases_t *phases = &aebs->phases;
    const int32_t grip_mmps2 = bg_grip_mmps2(&aebs->grip);
    const bool warning = phases->phase == BG_PHASE_WARNING;
    const bool braking = phases->phase == BG_PHASE_BRAKING;
    const bool slowing = aebs->motion.decel_mmps2 >= SLOWING_MMPS2;
    const bool topping_up = phases->answered_ms >= ANSWERED_MS;
    const bool unanswered = warning && !slowing && (phases->phase_ms >= (cal->warning_lead_ms / 2));
    bg_criteria_t *criteria = &aebs->criteria;
    int32_t first_mmps2 = cal->brake_needed_mmps2;
    int32_t full_mmps2 = cal->brake_needed_mmps2;

    if (grip_mmps2 != 0) {
        full_mmps2 = bg_min(full_mmps2, bg_scale(grip_mmps2, GRIP_SHARE_Q));
        first_mmps2 = full_mmps2;
    } else if ((cal->partial_needed_mmps2 != 0) && (cal->partial_demand_mmps2 != 0)) {
        /* The road may be wet. The partial stage starts in time for that, and finds out. */
        first_mmps2 = bg_min(first_mmps2, cal->partial_needed_mmps2);
    } else {
        /* One stage, for a dry road. */
    }
    if (topping_up) {
        full_mmps2 = bg_scale(full_mmps2, TOP_UP_Q);
    }
    if (braking) {
        /* A partial stage that is not enough must not wait for the need to grow. */
        full_mmps2 = bg_min(full_mmps2, bg_phases_demand_mmps2(phases, cal));
    }
    criteria->warning_mmps2 = first_mmps2;
    criteria->partial_mmps2 = (unanswered || (braking && (phases->full == 0)))
                                  ? bg_min(first_mmps2, full_mmps2)
                                  : full_mmps2;
    criteria->full_mmps2 = full_mmps2;
    /* A warning that has begun does not end merely because the driver has lifted off. */
    criteria->reaction_ms =
        (slowing && !warning) ? bg_scale(cal->warning_lead_ms, ATTENTIVE_Q) : cal->warning_lead_ms;
    /* Once the driver or a first braking has shown the danger to be real, we cut it less fine. */
    criteria->wide_gap = bg_flag(topping_up || ((phases->braked_lately != 0) && !braking));
    criteria->sensor_classes = aebs->sensor_classes;
    criteria->braking = bg_flag(braking);
}

static int32_t comfortable_gap_mm(const bg_scene_t *scene, const bg_calibration_t *cal) {
    return bg_max(cal->warning_gap_mm, cal->stop_gap_mm) +
           bg_scale(scene->lead.speed_mmps, bg_seconds_q(cal->warning_gap_ms));
}

static int32_t needed_soon_mmps2(const bg_scene_t *scene, const bg_calibration_t *cal,
                                 int32_t reaction_ms) {
    bg_scene_t eased;

    bg_scene_vary(&eased, scene, bg_scale(scene->own.decel_mmps2, EASED_Q),
                  bg_max(scene->lead.decel_mmps2 - ORDINARY_MMPS2, 0));
    return bg_scene_needs(&eased, reaction_ms + cal->brake_delay_ms,
                          comfortable_gap_mm(scene, cal));
}

/* Enough is what keeps the warning's gap with the stopping gap to spare. */
static bool brakes_enough(const bg_scene_t *scene, const bg_calibration_t *cal) {
    bg_scene_t harder;

    bg_scene_vary(&harder, scene, scene->own.decel_mmps2,
                  bg_scale(scene->lead.decel_mmps2, HARDER_Q));
    return bg_scene_needs(&harder, cal->brake_delay_ms,
                          comfortable_gap_mm(scene, cal) + cal->stop_gap_mm) <=
           scene->own.decel_mmps2;
}

static void measure(bg_object_view_t *view, const bg_scene_t *scene, const bg_criteria_t *criteria,
                    const bg_calibration_t *cal, const bg_conflict_t *conflict, bool doubtful) {
    const int32_t reaction_ms = doubtful ? (criteria->reaction_ms / 2) : criteria->reaction_ms;

    view->range_mm = bg_max(scene->gap_mm, 0);
    view->closing_mmps = scene->own.speed_mmps - scene->lead.speed_mmps;
    view->ttc_ms = (view->closing_mmps > 0)
                       ? bg_time_to_cover_ms(scene->gap_mm, view->closing_mmps, LONGEST_TTC_S)
                       : BG_UNKNOWN;
    view->brake_ttc_ms = conflict->latest_ms;
    view->warning_ttc_ms = conflict->latest_ms + cal->warning_lead_ms;
    view->within_brake_ttc = bg_flag(bg_scene_closes(scene, view->brake_ttc_ms));
    view->within_warning_ttc = bg_flag(bg_scene_closes(scene, view->warning_ttc_ms));
    view->decel_mmps2 = scene->lead.decel_mmps2;
    view->keep_gap_mm =
        (criteria->wide_gap != 0) ? comfortable_gap_mm(scene, cal) : cal->stop_gap_mm;
    view->needed_decel_mmps2 = bg_scene_needs(scene, cal->brake_delay_ms, view->keep_gap_mm);
    view->warning_needed_mmps2 = bg_clamp(bg_scale(view->needed_decel_mmps2, FIRM_Q),
                                          needed_soon_mmps2(scene, cal, reaction_ms), BG_HUGE);
}

static void set_thresholds(bg_object_view_t *view, const bg_criteria_t *criteria, bool last_moment,
                           bool staged) {
    const int32_t full_mmps2 =
        last_moment ? bg_scale(criteria->full_mmps2, LAST_MOMENT_Q) : criteria->full_mmps2;

    view->full_threshold_mmps2 = full_mmps2;
    view->brake_threshold_mmps2 = staged ? criteria->partial_mmps2 : full_mmps2;
    view->warning_threshold_mmps2 = staged ? criteria->warning_mmps2 : full_mmps2;
}

/*
 * Drivers cut it fine at junctions, and watch each other there. And what stands with no class, when
 * the sensor classes other things, is more often a post than a car. Both get half the warning time.
 */
static bool is_doubtful(const bg_track_t *track, const bg_conflict_t *conflict,
                        const bg_criteria_t *criteria) {
    return bg_is_passing(conflict) || (conflict->stands && (criteria->sensor_classes != 0) &&
                                       (track->object_class == (uint8_t)BG_CLASS_UNKNOWN));
}

/* What crosses, comes towards us or lies at the edge of a bend may still get out of the way. */
static bool is_squarely_ahead(const bg_conflict_t *conflict, const bg_calibration_t *cal,
                              const bg_motion_t *motion) {
    return (conflict->kind == BG_CONFLICT_AHEAD) && !conflict->last_moment &&
           (bg_is_straight(motion) || bg_within(conflict->offset_mm, cal->width_mm / 2));
}

void bg_decide(bg_object_view_t *view, const bg_aebs_t *aebs, const bg_calibration_t *cal,
               const bg_track_t *track, const bg_conflict_t *conflict) {
    const bg_criteria_t *criteria = &aebs->criteria;
    const bool doubtful = is_doubtful(track, conflict, criteria);
    const bool staged = !doubtful && is_squarely_ahead(conflict, cal, &aebs->motion);
    bg_scene_t scene;

    bg_scene_observe(&scene, track, conflict, cal, &aebs->motion);
    measure(view, &scene, criteria, cal, conflict, doubtful);
    set_thresholds(view, criteria, conflict->last_moment, staged);

    const int32_t needed = view->needed_decel_mmps2;
    const bool unmet = (needed > scene.own.decel_mmps2) || (criteria->braking != 0);
    if (unmet && (needed >= view->brake_threshold_mmps2) && (view->within_brake_ttc != 0)) {
        view->reason = BG_REASON_PARTIAL;
        if (needed >= view->full_threshold_mmps2) {
            view->reason = BG_REASON_FULL;
        }
    } else if ((view->warning_needed_mmps2 < view->warning_threshold_mmps2) ||
               (view->within_warning_ttc == 0)) {
        view->reason = BG_REASON_NOT_URGENT;
    } else if (conflict->last_moment) {
        view->reason = BG_REASON_MAY_YIELD;
    } else if (brakes_enough(&scene, cal)) {
        view->reason = BG_REASON_DRIVER_BRAKING;
    } else {
        view->reason = BG_REASON_WARN;
    }
}
