/* Judges the tracks of a report, a few in each step, and keeps the most urgent as the threat. */
#include "internal.h"

/* A track may start a braking only this soon after it was last reported. */
#define FRESH_MS 160

/* A braking goes on while any object needs this much. */
#define UNRESOLVED_MMPS2 2000

/* It also goes on behind a lead that will all but stand in this time. */
#define STOPPING_S 2

void bg_threat_reset(bg_threat_t *threat) {
    threat->level = BG_LEVEL_NONE;
    threat->unresolved = 0;
    threat->track = -1;
    threat->lead = -1;
    threat->range_mm = BG_UNKNOWN;
    threat->ttc_ms = BG_UNKNOWN;
    threat->needed_mmps2 = BG_UNKNOWN;
}

/* The threat is the object that calls for most, and among equals the one that needs most. */
static void rank(bg_threat_t *threat, const bg_object_view_t *view, int32_t reason, int32_t index) {
    const int32_t level = (reason >= BG_REASON_WARN) ? reason : BG_LEVEL_NONE;

    if ((threat->track < 0) || (level > threat->level) ||
        ((level == threat->level) && (view->needed_decel_mmps2 > threat->needed_mmps2))) {
        threat->level = level;
        threat->track = index;
        threat->range_mm = view->range_mm;
        threat->ttc_ms = view->ttc_ms;
        threat->needed_mmps2 = view->needed_decel_mmps2;
    }
}

static bool is_unresolved(const bg_object_view_t *view, const bg_track_t *track,
                          const bg_motion_t *motion) {
    const int32_t soon_mmps =
        motion->speed_mmps - view->closing_mmps - (STOPPING_S * view->decel_mmps2);

    return (view->needed_decel_mmps2 >= UNRESOLVED_MMPS2) ||
           ((track->engaged != 0U) && ((view->closing_mmps > 0) || (soon_mmps < BG_CRAWLING_MMPS)));
}

/* A lead that drops out of the reports has not vanished, so it may still call for a warning. */
static int32_t if_fresh(int32_t reason, const bg_track_t *track, const bg_motion_t *motion) {
    int32_t allowed = reason;

    if (track->unseen_ms <= FRESH_MS) {
        /* As decided. */
    } else if ((reason >= BG_REASON_WARN) && bg_drives_ahead(track, motion)) {
        allowed = BG_REASON_WARN;
    } else {
        allowed = BG_REASON_LOST;
    }
    return allowed;
}

static void judge(bg_aebs_t *aebs, const bg_calibration_t *cal, int32_t index) {
    bg_track_t *track = &aebs->tracks[index];
    bg_conflict_t conflict;

    if (aebs->criteria.braking == 0) {
        track->engaged = 0U;
    }
    bg_path_meet(&conflict, track, cal, &aebs->motion);
    track->conflict = (uint8_t)conflict.kind;

    int32_t reason = bg_plausibility_check(aebs, index, &conflict);
    if ((reason == BG_ON_COURSE) || ((track->engaged != 0U) && conflict.holds)) {
        bg_object_view_t view;

        bg_decide(&view, aebs, cal, track, &conflict);
        if (reason == BG_ON_COURSE) {
            reason = if_fresh(view.reason, track, &aebs->motion);
            rank(&aebs->pending, &view, reason, index);
        }
        if (reason >= BG_REASON_PARTIAL) {
            track->engaged = 1U;
        }
        if (is_unresolved(&view, track, &aebs->motion)) {
            aebs->pending.unresolved = 1;
        }
    }
    track->reason = (uint8_t)reason;
}

/* Field by field, since a compiler may make a call of memcpy out of an assignment. */
static void publish(bg_threat_t *threat, const bg_threat_t *pending) {
    threat->level = pending->level;
    threat->unresolved = pending->unresolved;
    threat->track = pending->track;
    threat->lead = pending->lead;
    threat->range_mm = pending->range_mm;
    threat->ttc_ms = pending->ttc_ms;
    threat->needed_mmps2 = pending->needed_mmps2;
}

void bg_threat_assess(bg_aebs_t *aebs, const bg_calibration_t *cal, int32_t allowance) {
    int32_t left = allowance;
    int32_t index = aebs->next_track;

    while (index < BG_MAX_TRACKS) {
        const bg_track_t *track = &aebs->tracks[index];
        /* A new track is not believed yet, and has shown no motion of its own. */
        if ((track->evidence != 0U) && (track->age_ms != 0)) {
            if (left <= 0) {
                break;
            }
            judge(aebs, cal, index);
            left--;
        }
        index++;
    }
    aebs->next_track = index;
    if (index == BG_MAX_TRACKS) {
        publish(&aebs->threat, &aebs->pending);
    }
}
