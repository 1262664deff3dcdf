/*
 * The decision rule. Brake when, after the brakes' delay, keeping a gap to an object in the path
 * needs a hard deceleration and contact is near. Warn when that will be so in a moment.
 */
#include "internal.h"

/* A track may start a warning or a braking only this soon after it was last reported. */
#define FRESH_MS 160

/* Slower than this an object may as well stand; quicker towards us, it is oncoming traffic. */
#define CRAWLING_MMPS 1500
#define ONCOMING_MMPS 4000

/* Noise of 1 mm/s in the range rate can feign about this many mm/s^2 of braking. */
#define DOUBT_PER_NOISE 10

/* A braking goes on while any object needs this much. */
#define UNRESOLVED_MMPS2 2000

/* For someone who may yet stop, braking waits until the need is this share of the usual one. */
#define LAST_MOMENT_Q 1200

/* A driver who has answered a warning for this long, and too weakly, is helped sooner. */
#define ANSWERED_MS 400
#define TOP_UP_Q    768

/* A lead that brakes may brake a quarter harder, and our driver may ease off by a quarter. */
#define HARDER_Q 1280
#define EASED_Q  768

#define LONGEST_TTC_S 30

typedef struct {
    int32_t speed_mmps;
    int32_t decel_mmps2;
} body_t;

typedef struct {
    int32_t gap_mm;
    body_t own;
    body_t lead;
} scene_t;

/* Where a body is after a time, which it spends braking, at most to its stop. */
static int32_t travel(body_t *after, const body_t *body, int32_t time_q) {
    const int32_t speed_mmps = body->speed_mmps - bg_scale(body->decel_mmps2, time_q);

    after->speed_mmps = bg_max(speed_mmps, 0);
    after->decel_mmps2 = body->decel_mmps2;
    return (speed_mmps < 0) ? bg_half_square_over(body->speed_mmps, body->decel_mmps2)
                            : bg_scale((body->speed_mmps + speed_mmps) / 2, time_q);
}

/* The same scene with other decelerations, as shares of its own. */
static void vary(scene_t *varied, const scene_t *scene, int32_t own_q, int32_t lead_q) {
    varied->gap_mm = scene->gap_mm;
    varied->own.speed_mmps = scene->own.speed_mmps;
    varied->own.decel_mmps2 = bg_scale(scene->own.decel_mmps2, own_q);
    varied->lead.speed_mmps = scene->lead.speed_mmps;
    varied->lead.decel_mmps2 = bg_scale(scene->lead.decel_mmps2, lead_q);
}

/* The scene now: the track is as old as the sensor's latency. Nobody is expected to speed up. */
static void observe(scene_t *scene, const bg_track_t *track, const bg_calibration_t *cal,
                    const bg_motion_t *motion) {
    const int32_t latency_q = bg_seconds_q(cal->sensor_latency_ms);
    const int32_t rate_mmps =
        track->rate_mmps + bg_scale(motion->decel_mmps2 - track->decel_mmps2, latency_q);
    /* Up to this much, a lead's braking is put down to noise. From twice as much, none of it is. */
    const int32_t doubt_mmps2 = DOUBT_PER_NOISE * track->noise_mmps;

    scene->gap_mm = track->range_mm + bg_scale(track->rate_mmps, latency_q);
    scene->own.speed_mmps = bg_max(bg_max(motion->speed_mmps, -rate_mmps), 0);
    scene->own.decel_mmps2 = bg_max(motion->decel_mmps2, 0);
    scene->lead.speed_mmps = bg_max(motion->speed_mmps + rate_mmps, 0);
    scene->lead.decel_mmps2 =
        bg_max(bg_min(track->decel_mmps2, 2 * (track->decel_mmps2 - doubt_mmps2)), 0);
}

/* The steady deceleration, from now on, that keeps the gap. */
static int32_t needed_mmps2(const scene_t *scene, int32_t keep_mm) {
    const int32_t room_mm = scene->gap_mm - keep_mm;
    const int32_t closing_mmps = scene->own.speed_mmps - scene->lead.speed_mmps;
    const int32_t lead_stops_mm =
        bg_half_square_over(scene->lead.speed_mmps, scene->lead.decel_mmps2);
    /*
     * The speeds meet after 2 * room / closing, and the lead stops after 2 * lead_stops / its
     * speed. Whichever comes first is the moment of the smallest gap.
     */
    const bool meet_first =
        (closing_mmps > 0) && (((room_mm / 64) * (scene->lead.speed_mmps / 16)) <
                               ((lead_stops_mm / 64) * (closing_mmps / 16)));
    int32_t needed = BG_HUGE;

    /* For a lead that stops beyond 1 km each answer is a little too high, so the lower counts. */
    if (!meet_first && (scene->lead.decel_mmps2 > 0)) {
        needed = bg_half_square_over(scene->own.speed_mmps, room_mm + lead_stops_mm);
    }
    if (meet_first || (scene->lead.decel_mmps2 == 0) || (lead_stops_mm == BG_HUGE)) {
        needed =
            bg_min(needed, scene->lead.decel_mmps2 + bg_half_square_over(closing_mmps, room_mm));
    }
    return needed;
}

/* What keeping the gap would need, if the brakes took hold only after a wait. */
static int32_t needed_after(const scene_t *scene, int32_t wait_ms, int32_t keep_mm) {
    const int32_t wait_q = bg_seconds_q(wait_ms);
    scene_t then;

    then.gap_mm = scene->gap_mm + travel(&then.lead, &scene->lead, wait_q);
    then.gap_mm -= travel(&then.own, &scene->own, wait_q);
    return (then.gap_mm <= 0) ? BG_HUGE : needed_mmps2(&then, keep_mm);
}

/* Whether we reach the object within a time, if we keep our speed and it keeps braking. */
static bool reached_within(const scene_t *scene, int32_t time_ms) {
    const int32_t time_q = bg_seconds_q(time_ms);
    body_t lead;

    return (scene->gap_mm + travel(&lead, &scene->lead, time_q)) <=
           bg_scale(scene->own.speed_mmps, time_q);
}

static bool must_brake_soon(const scene_t *scene, const bg_calibration_t *cal, int32_t keep_mm) {
    scene_t eased;

    vary(&eased, scene, EASED_Q, BG_ONE_Q);
    return needed_after(&eased, cal->warning_lead_ms + cal->brake_delay_ms, keep_mm) >=
           cal->brake_needed_mmps2;
}

static bool brakes_enough(const scene_t *scene, const bg_calibration_t *cal, int32_t keep_mm) {
    scene_t harder;

    vary(&harder, scene, BG_ONE_Q, HARDER_Q);
    return needed_after(&harder, cal->brake_delay_ms, keep_mm) <= scene->own.decel_mmps2;
}

static int32_t comfortable_gap_mm(const scene_t *scene, const bg_calibration_t *cal) {
    return cal->warning_gap_mm +
           bg_scale(scene->lead.speed_mmps, bg_seconds_q(cal->warning_gap_ms));
}

static bool must_warn(const scene_t *scene, const bg_calibration_t *cal) {
    bool warn = false;

    if (reached_within(scene, cal->warning_lead_ms + cal->brake_ttc_ms)) {
        const int32_t keep_mm = comfortable_gap_mm(scene, cal);
        warn = must_brake_soon(scene, cal, keep_mm) && !brakes_enough(scene, cal, keep_mm);
    }
    return warn;
}

/* The need from which to brake. */
static int32_t threshold_mmps2(const bg_calibration_t *cal, bg_place_t place, bool topping_up) {
    int32_t threshold = cal->brake_needed_mmps2;

    if (place == BG_PLACE_RUSHING) {
        threshold = bg_scale(threshold, LAST_MOMENT_Q);
    } else if (topping_up) {
        threshold = bg_scale(threshold, TOP_UP_Q);
    } else {
        /* As calibrated. */
    }
    return threshold;
}

static int32_t level_of(const scene_t *scene, const bg_calibration_t *cal, bg_place_t place,
                        int32_t needed, bool topping_up) {
    int32_t level;

    if ((needed >= threshold_mmps2(cal, place, topping_up)) && (needed > scene->own.decel_mmps2) &&
        reached_within(scene, cal->brake_ttc_ms)) {
        level = BG_LEVEL_BRAKE;
    } else if ((place == BG_PLACE_IN_PATH) && must_warn(scene, cal)) {
        level = BG_LEVEL_WARN;
    } else {
        level = BG_LEVEL_NONE;
    }
    return level;
}

static void assess(bg_aebs_t *aebs, bg_track_t *track, const bg_calibration_t *cal,
                   bg_place_t place) {
    const bool topping_up = aebs->phases.answered_ms >= ANSWERED_MS;
    bg_threat_t *threat = &aebs->threat;
    scene_t scene;

    observe(&scene, track, cal, &aebs->motion);
    /* Once the driver or a first braking has shown the danger to be real, we cut it less fine. */
    const int32_t keep_mm = (topping_up || (aebs->phases.braked_lately != 0))
                                ? comfortable_gap_mm(&scene, cal)
                                : cal->stop_gap_mm;
    const int32_t needed = needed_after(&scene, cal->brake_delay_ms, keep_mm);
    const int32_t closing_mmps = scene.own.speed_mmps - scene.lead.speed_mmps;

    if (place >= BG_PLACE_RUSHING) {
        if (track->unseen_ms <= FRESH_MS) {
            const int32_t level = level_of(&scene, cal, place, needed, topping_up);
            threat->level = bg_max(threat->level, level);
            track->reason =
                (uint8_t)((level == BG_LEVEL_WARN) ? BG_REASON_WARN : BG_REASON_NOT_URGENT);
            if (level == BG_LEVEL_BRAKE) {
                track->engaged = 1U;
                track->reason = (uint8_t)BG_REASON_FULL;
            }
        }
        if ((threat->needed_mmps2 == BG_UNKNOWN) || (needed > threat->needed_mmps2)) {
            threat->needed_mmps2 = needed;
            threat->track = (int32_t)(track - aebs->tracks);
            threat->range_mm = bg_max(scene.gap_mm, 0);
            threat->ttc_ms = (closing_mmps > 0)
                                 ? bg_time_to_cover_ms(scene.gap_mm, closing_mmps, LONGEST_TTC_S)
                                 : BG_UNKNOWN;
        }
    }
    if ((needed >= UNRESOLVED_MMPS2) ||
        ((track->engaged != 0U) &&
         ((closing_mmps > 0) || (scene.lead.speed_mmps < CRAWLING_MMPS)))) {
        threat->unresolved = 1;
    }
}

static bool matters(const bg_track_t *track, const bg_motion_t *motion, bg_place_t place) {
    bool relevant = place != BG_PLACE_CLEAR;

    if (track->engaged == 0U) {
        relevant = (place >= BG_PLACE_RUSHING) && (track->evidence >= BG_CONFIRMED) &&
                   ((motion->speed_mmps + track->rate_mmps) > -ONCOMING_MMPS);
    }
    return relevant;
}

void bg_threat_view(const bg_aebs_t *aebs, const bg_track_t *track, const bg_calibration_t *cal,
                    bg_object_view_t *view) {
    scene_t scene;
    scene_t eased;

    observe(&scene, track, cal, &aebs->motion);
    vary(&eased, &scene, EASED_Q, BG_ONE_Q);
    view->conflict = (track->crossing != 0U) ? BG_CONFLICT_CROSSING : BG_CONFLICT_AHEAD;
    view->range_mm = bg_max(scene.gap_mm, 0);
    view->closing_mmps = scene.own.speed_mmps - scene.lead.speed_mmps;
    view->ttc_ms = (view->closing_mmps > 0)
                       ? bg_time_to_cover_ms(scene.gap_mm, view->closing_mmps, LONGEST_TTC_S)
                       : BG_UNKNOWN;
    view->decel_mmps2 = scene.lead.decel_mmps2;
    view->needed_decel_mmps2 = needed_after(&scene, cal->brake_delay_ms, cal->stop_gap_mm);
    view->brake_threshold_mmps2 = cal->brake_needed_mmps2;
    view->warning_needed_mmps2 = needed_after(&eased, cal->warning_lead_ms + cal->brake_delay_ms,
                                              comfortable_gap_mm(&scene, cal));
    view->warning_threshold_mmps2 = cal->brake_needed_mmps2;
}

void bg_threat_reset(bg_threat_t *threat) {
    threat->level = BG_LEVEL_NONE;
    threat->unresolved = 0;
    threat->track = -1;
    threat->range_mm = BG_UNKNOWN;
    threat->ttc_ms = BG_UNKNOWN;
    threat->needed_mmps2 = BG_UNKNOWN;
}

void bg_threat_assess(bg_aebs_t *aebs, const bg_calibration_t *cal, int32_t period_ms) {
    const bg_motion_t *motion = &aebs->motion;

    bg_threat_reset(&aebs->threat);
    for (int32_t i = 0; i < BG_MAX_TRACKS; i++) {
        bg_track_t *track = &aebs->tracks[i];
        /* A new track is not believed yet. Placing it waits, since its report costs most anyway. */
        if ((track->evidence != 0U) && (track->age_ms != 0)) {
            const bg_place_t place = bg_path_place(track, cal, motion, period_ms);
            if (aebs->phases.phase != BG_PHASE_BRAKING) {
                track->engaged = 0U;
            }
            track->reason = (uint8_t)((track->evidence < BG_CONFIRMED) ? BG_REASON_UNCONFIRMED
                                      : (place < BG_PLACE_RUSHING)     ? BG_REASON_OUT_OF_PATH
                                                                       : BG_REASON_LOST);
            if (matters(track, motion, place)) {
                assess(aebs, track, cal, place);
            }
        }
    }
}
