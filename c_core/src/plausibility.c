/* The doubts about a collision course: is the object real, is it an obstacle, and will it stay? */
#include "internal.h"

/* Someone else's course must have held for some reports, since it comes from noisy rates. */
#define COURSE_HELD_MS 200

#define MAX_ON_COURSE_MS 1000

/* In its last eighth of a second, the echo of what passes us slides along its side towards us. */
#define PASSING_Q 128

/* A lead vehicle would have struck a car that stood within this of its track. */
#define OVERRUN_MM 1800

/*
 * A twitch of the wheel sweeps the far end of the path across the roadside. So what enters the
 * path must stay in it, and for longer the more time there is. What appears in it need not.
 */
static bool has_stayed(bg_track_t *track, const bg_conflict_t *conflict, const bg_aebs_t *aebs) {
    const bool by_course = bg_is_passing(conflict) || (conflict->kind == BG_CONFLICT_ONCOMING);
    int32_t enough_ms = BG_SETTLE_MS;

    if (track->on_course_ms == BG_UNPLACED) {
        track->on_course_ms = bg_flag(!by_course) * MAX_ON_COURSE_MS;
    }
    if ((track->range_mm + bg_scale(track->rate_mmps, PASSING_Q)) > 0) {
        track->on_course_ms = bg_min(track->on_course_ms + aebs->gains.period_ms, MAX_ON_COURSE_MS);
    }
    if (by_course) {
        enough_ms = COURSE_HELD_MS;
    } else if (bg_is_straight(&aebs->motion)) {
        enough_ms = bg_is_vulnerable(track) ? 0 : (bg_path_arrival_ms(track) / 8);
    } else {
        /* In a turn the path itself is in doubt. */
    }
    return track->on_course_ms >= enough_ms;
}

/*
 * Bridges, signs and drain covers echo like standing cars. What the lead vehicle heads for and
 * passes without swerving is one of those, unless the sensor knows better.
 */
static bool is_overrun(bg_track_t *track, const bg_aebs_t *aebs) {
    const int32_t own_mmps = aebs->motion.speed_mmps;

    if ((aebs->threat.lead < 0) || (track->object_class != (uint8_t)BG_CLASS_UNKNOWN) ||
        (track->conflict == (uint8_t)BG_CONFLICT_CROSSING) ||
        ((own_mmps + track->rate_mmps) >= BG_CRAWLING_MMPS)) {
        track->overrun = 0U;
    } else {
        const bg_track_t *lead = &aebs->tracks[aebs->threat.lead];

        /* Half a second after the lead has passed it, the matter is settled. */
        if (track->range_mm > (lead->range_mm - ((own_mmps + lead->rate_mmps) / 2))) {
            track->overrun = bg_within(track->lateral_mm - lead->lateral_mm, OVERRUN_MM) ? 1U : 0U;
        }
    }
    return track->overrun != 0U;
}

static void note_lead(bg_aebs_t *aebs, int32_t index) {
    const bg_track_t *track = &aebs->tracks[index];
    const int32_t lead = aebs->pending.lead;

    if (bg_drives_ahead(track, &aebs->motion) &&
        ((lead < 0) || (track->range_mm < aebs->tracks[lead].range_mm))) {
        aebs->pending.lead = index;
    }
}

/* A person steps out from cover late, and a ghost is not classed as one: two reports will do. */
static bool is_confirmed(const bg_track_t *track) {
    return (track->engaged != 0U) || (track->evidence >= BG_CONFIRMED) ||
           (bg_is_vulnerable(track) && (track->evidence == (BG_CONFIRMED - 1U)));
}

int32_t bg_plausibility_check(bg_aebs_t *aebs, int32_t index, const bg_conflict_t *conflict) {
    bg_track_t *track = &aebs->tracks[index];
    int32_t reason = conflict->reason;

    /* The time counts while a vehicle may yet yield, so that we can act once it cannot. */
    if ((reason != BG_ON_COURSE) && ((reason != BG_REASON_MAY_YIELD) || !bg_is_passing(conflict))) {
        track->on_course_ms = bg_max(track->on_course_ms - (2 * aebs->gains.period_ms), 0);
    } else if (!has_stayed(track, conflict, aebs)) {
        reason = BG_REASON_UNSETTLED;
    } else if (reason == BG_ON_COURSE) {
        note_lead(aebs, index);
    } else {
        /* It may still yield. */
    }
    if (track->object_class != (uint8_t)BG_CLASS_UNKNOWN) {
        aebs->sensor_classes = 1;
    }
    if (is_overrun(track, aebs)) {
        reason = bg_min(reason, BG_REASON_OVERRUN);
    }
    if (!is_confirmed(track)) {
        reason = BG_REASON_UNCONFIRMED;
    }
    return reason;
}
