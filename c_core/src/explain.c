/* Reads the core's state out for diagnosis. It decides nothing: the reasons are the step's own. */
#include "internal.h"

static int32_t status_of(bool fitted, bool healthy, int32_t enabled, bool fast_enough) {
    int32_t status = BG_STATUS_READY;

    if (!fitted) {
        status = BG_STATUS_NOT_FITTED;
    } else if (!healthy) {
        status = BG_STATUS_FAILED;
    } else if (enabled == 0) {
        status = BG_STATUS_OFF;
    } else if (!fast_enough) {
        status = BG_STATUS_TOO_SLOW;
    } else {
        /* Nothing holds it back. */
    }
    return status;
}

static void explain_track(const bg_core_t *core, const bg_track_t *track,
                          bg_object_view_t *object) {
    bg_conflict_t conflict;

    bg_path_meet(&conflict, track, &core->calibration, &core->aebs.motion);
    bg_decide(object, &core->aebs, &core->calibration, track, &conflict);
    object->id = track->id;
    object->object_class = (int32_t)track->object_class;
    object->reason = (int32_t)track->reason;
    object->conflict = conflict.kind;
    object->lateral_mm = track->lateral_mm;
    object->offset_mm = conflict.offset_mm;
    object->unseen_ms = track->unseen_ms;
}

static void explain_aebs(const bg_core_t *core, const bg_signals_t *now, int32_t enabled,
                         bg_aebs_view_t *view) {
    const bg_calibration_t *cal = &core->calibration;
    const bg_aebs_t *aebs = &core->aebs;
    int32_t count = 0;

    view->status = status_of(cal->aebs_fitted != 0, bg_aebs_healthy(aebs, now), enabled,
                             bg_phases_armed(&aebs->phases, cal, now));
    view->interruption = BG_INTERRUPTION_NONE;
    if (aebs->phases.overridden != 0) {
        view->interruption = aebs->driver.interruption;
        view->status = BG_STATUS_OVERRIDDEN;
    }
    view->min_speed_mmps = cal->aebs_min_speed_mmps;
    view->own_decel_mmps2 = aebs->motion.decel_mmps2;
    view->grip_pct = (bg_grip_mmps2(&aebs->grip) == 0)
                         ? BG_UNKNOWN
                         : (bg_grip_mmps2(&aebs->grip) / BG_MMPS2_PER_GRIP_PCT);
    view->judging = bg_flag(aebs->next_track < BG_MAX_TRACKS);
    view->threat = -1;
    /*@ loop unroll BG_MAX_TRACKS; */
    for (int32_t i = 0; i < BG_MAX_TRACKS; i++) {
        if (aebs->tracks[i].evidence != 0U) {
            /*@ split count; */
            explain_track(core, &aebs->tracks[i], &view->objects[count]);
            /*@ merge count; */
            if (i == aebs->threat.track) {
                view->threat = count;
            }
            count++;
        }
    }
    view->object_count = count;
}

static void explain_bas(const bg_core_t *core, const bg_signals_t *now, int32_t enabled,
                        bg_bas_view_t *view) {
    const bg_calibration_t *cal = &core->calibration;
    const bg_assist_t *assist = &core->assist;
    const bool cued = assist->cued != 0;

    view->min_speed_mmps = bg_assist_min_speed_mmps(assist, cal);
    view->status =
        status_of(cal->bas_category != BG_BAS_NONE, now->pedal_valid && now->motion_valid, enabled,
                  now->speed_mmps >= view->min_speed_mmps);
    view->reason = (now->force_n < BG_LIGHTEST_N) ? BG_PEDAL_RELEASED : assist->reason;
    view->cued = assist->cued;
    view->pedal_force_n = now->force_n;
    view->force_threshold_n = bg_assist_force_n(assist, cal);
    view->pedal_speed_mmps = BG_UNKNOWN;
    view->speed_threshold_mmps = BG_UNKNOWN;
    if (cal->bas_category >= BG_BAS_B) {
        view->pedal_speed_mmps =
            (cued ? assist->brisk.peak_um : assist->fast.peak_um) / cal->bas_interval_ms;
        view->speed_threshold_mmps = cued ? cal->c_cued_speed_mmps : cal->b_pedal_speed_mmps;
    }
}

void bg_explain(const bg_core_t *core, const bg_input_t *input, bg_explanation_t *explanation) {
    bg_signals_t now;

    bg_signals_read(&now, input, 0);
    explain_aebs(core, &now, input->aebs_enabled, &explanation->aebs);
    explain_bas(core, &now, input->bas_enabled, &explanation->bas);
    if (core->refused != 0) {
        explanation->aebs.status = BG_STATUS_FAILED;
        explanation->bas.status = BG_STATUS_FAILED;
    }
}
