/* Whether an object will be in our path when we get there: a person, a lead, or what comes head on.
 */
#include "internal.h"

/* Half the size of what crosses, along its own way, with some room to spare. */
#define PEDESTRIAN_REACH_MM 450
#define BICYCLE_REACH_MM    1100

/* A braking goes on until its object is this much further out than it takes to start one. */
#define HYSTERESIS_MM 300

/*
 * Someone who walks can stop at once, and often does so at the kerb, 1.5 m from our side. Further
 * out only a runner counts, or a walker so late that we could not stop if we waited. Stopping from
 * 60 km/h takes the way of TOO_LATE_MS, to which come the delays of the sensor and the brakes.
 */
#define TOO_LATE_MS  1070
#define KERB_MM      1350
#define WALKING_MMPS 1750

/* An object of no known class crosses if it is this quick sideways and this slow ahead. */
#define CROSSING_MMPS 700
#define ACROSS_MMPS   2000

/* A vehicle's sideways drift counts beyond this noise, and for a limited time. */
#define DRIFT_NOISE_MMPS 400
#define CUT_IN_MS        400
#define CUT_OUT_MS       1500

/* A lagging speed signal makes what stands seem to come towards us, but not as quickly as this. */
#define ONCOMING_MMPS 4000

/* For what comes head on, braking waits while a swerve by a car's width at 4 m/s^2 would do. */
#define SWERVE_MS 1000

/*
 * A driver who pulls away this briskly is looking ahead, and sees more than an echo of no known
 * class shows. At such a speed braking can wait until the last half second.
 */
#define BRISK_MMPS2       2000
#define PULLING_AWAY_MMPS 4000
#define PULLING_AWAY_MS   500

/* Oncoming cars pass closely, so they count only with their centre this near our side. */
#define HEAD_ON_MARGIN_MM 500

/* What a turn or a coarse sensor can feign of an object that stands. */
#define STANDING_MMPS 700

/* Bends are lined with posts. There, what stands and has no class is taken to be as narrow. */
#define POST_MARGIN_MM 150

int32_t bg_path_arrival_ms(const bg_track_t *track) {
    return bg_time_to_cover_ms(track->range_mm, -track->rate_mmps, BG_HORIZON_S);
}

/* A sensor measures angles, so its lateral noise grows with range. */
static int32_t far_noise_mmps(const bg_track_t *track) {
    return bg_abs(track->range_mm) / 128;
}

/* Whether an object moves like a person who crosses, who is small and can stop at once. */
static bool is_person(const bg_track_t *track, const bg_motion_t *motion,
                      const bg_bearing_t *bearing) {
    return bg_is_vulnerable(track) ||
           ((track->object_class == (uint8_t)BG_CLASS_UNKNOWN) &&
            (((track->engaged != 0U) && (track->conflict == (uint8_t)BG_CONFLICT_CROSSING)) ||
             (bg_is_straight(motion) && bg_within(bearing->along_mmps, ACROSS_MMPS) &&
              !bg_within(bearing->drift_mmps, CROSSING_MMPS + far_noise_mmps(track)))));
}

/* A person matters if they will be in front of us when we get there. */
static void meet_person(bg_conflict_t *conflict, const bg_track_t *track,
                        const bg_calibration_t *cal, const bg_bearing_t *bearing) {
    const int32_t drift_mmps = bearing->drift_mmps;
    const bool runs = !bg_within(drift_mmps, WALKING_MMPS);
    const bool is_long = runs && (track->object_class != (uint8_t)BG_CLASS_PEDESTRIAN);
    const int32_t side_mm = cal->width_mm / 2;
    const int32_t reach_mm = side_mm + (is_long ? BICYCLE_REACH_MM : PEDESTRIAN_REACH_MM);
    const int32_t time_ms = bg_path_arrival_ms(track);
    const int32_t then_mm = bearing->offset_mm + bg_scale(drift_mmps, bg_seconds_q(time_ms));
    const bool in_path = bg_within(bearing->offset_mm, reach_mm);

    if (!bg_is_vulnerable(track) || !bg_within(drift_mmps, CROSSING_MMPS)) {
        conflict->kind = BG_CONFLICT_CROSSING;
    }
    conflict->holds = in_path || bg_within(then_mm, reach_mm + HYSTERESIS_MM);
    if (!bg_within(then_mm, reach_mm)) {
        if (in_path || ((then_mm < 0) != (bearing->offset_mm < 0))) {
            conflict->reason = BG_REASON_CLEARS;
        }
    } else {
        conflict->last_moment = !bg_within(bearing->offset_mm, side_mm + KERB_MM);
        conflict->reason = BG_ON_COURSE;
        if (conflict->last_moment && !runs &&
            (time_ms > (TOO_LATE_MS + cal->sensor_latency_ms + cal->brake_delay_ms))) {
            conflict->reason = BG_REASON_MAY_YIELD;
        }
    }
}

/* A vehicle matters if it is in the path or just cutting in, and will not have left. */
static void meet_lead(bg_conflict_t *conflict, const bg_track_t *track, const bg_calibration_t *cal,
                      const bg_motion_t *motion, const bg_bearing_t *bearing) {
    const bool at_bend = conflict->stands && !bg_is_straight(motion);
    const bool post = at_bend && (track->object_class == (uint8_t)BG_CLASS_UNKNOWN);
    const int32_t reach_mm =
        (cal->width_mm / 2) +
        (post ? bg_min(cal->path_margin_mm, POST_MARGIN_MM) : cal->path_margin_mm);
    const int32_t clear_mm = reach_mm + (2 * HYSTERESIS_MM);
    int32_t nearest_mm = bg_abs(bearing->offset_mm);
    int32_t then_mm = bearing->offset_mm;

    if (!bg_within(bearing->drift_mmps, DRIFT_NOISE_MMPS)) {
        const int32_t drift_mmps = bg_beyond(bearing->drift_mmps, DRIFT_NOISE_MMPS);
        const int32_t time_ms = bg_path_arrival_ms(track);
        const int32_t soon_mm = then_mm + bg_scale(drift_mmps, bg_min(time_ms, CUT_IN_MS));
        if (bg_is_straight(motion)) {
            nearest_mm = bg_min(nearest_mm, bg_abs(soon_mm));
        }
        then_mm += bg_scale(drift_mmps, bg_min(time_ms, CUT_OUT_MS));
    }
    conflict->holds = nearest_mm <= clear_mm;
    if (at_bend && conflict->holds && (track->range_mm > 0)) {
        /* Our turning distorts its range rate, and the way to it is longer than its range. */
        conflict->way_mm = bg_bearing_way_mm(motion, track->range_mm);
    }
    if ((track->object_class == (uint8_t)BG_CLASS_UNKNOWN) &&
        (motion->decel_mmps2 <= -BRISK_MMPS2) && (motion->speed_mmps < PULLING_AWAY_MMPS)) {
        conflict->latest_ms = PULLING_AWAY_MS;
    }
    if (nearest_mm <= reach_mm) {
        conflict->reason = bg_within(then_mm, clear_mm) ? BG_ON_COURSE : BG_REASON_CLEARS;
    }
}

/* Braking cannot avoid what comes head on, but it softens the blow. */
static void meet_head_on(bg_conflict_t *conflict, const bg_track_t *track,
                         const bg_calibration_t *cal, const bg_bearing_t *bearing) {
    const int32_t reach_mm = (cal->width_mm / 2) + bg_min(cal->path_margin_mm, HEAD_ON_MARGIN_MM);
    const int32_t then_mm =
        bearing->offset_mm + bg_scale(bg_beyond(bearing->drift_mmps, DRIFT_NOISE_MMPS),
                                      bg_seconds_q(bg_path_arrival_ms(track)));

    conflict->kind = BG_CONFLICT_ONCOMING;
    conflict->latest_ms = bg_min(conflict->latest_ms, SWERVE_MS);
    conflict->holds =
        (track->range_mm > 0) && bg_within(bearing->offset_mm, reach_mm + (2 * HYSTERESIS_MM));
    if (!bg_within(bearing->offset_mm, reach_mm)) {
        /* It keeps to its own side. */
    } else if (!bg_within(then_mm, reach_mm)) {
        conflict->reason = BG_REASON_CLEARS;
    } else if ((track->object_class == (uint8_t)BG_CLASS_UNKNOWN) &&
               (bearing->along_mmps > -ONCOMING_MMPS)) {
        conflict->reason = BG_REASON_MAY_YIELD;
    } else {
        conflict->reason = BG_ON_COURSE;
    }
}

void bg_path_meet(bg_conflict_t *conflict, const bg_track_t *track, const bg_calibration_t *cal,
                  const bg_motion_t *motion) {
    bg_bearing_t bearing;

    bg_bearing_take(&bearing, track, motion);
    conflict->holds = false;
    conflict->last_moment = false;
    conflict->stands = bg_within(bearing.along_mmps, STANDING_MMPS) &&
                       bg_within(bearing.drift_mmps, STANDING_MMPS);
    conflict->reason = BG_REASON_OUT_OF_PATH;
    conflict->kind = BG_CONFLICT_AHEAD;
    conflict->offset_mm = bearing.offset_mm;
    conflict->latest_ms = cal->brake_ttc_ms;
    conflict->way_mm = BG_UNKNOWN;
    conflict->clears_ms = BG_LONG_AGO_MS;

    const int32_t across_mmps = bg_abs(bearing.drift_mmps);
    /* Our speed may read an eighth too low, as when the wheels slip. */
    const bool oncoming = bearing.along_mmps < -bg_max(BG_CRAWLING_MMPS, motion->speed_mmps / 8);
    /* A lead heads within 45 degrees of our path, and what comes head on within 14. */
    if (is_person(track, motion, &bearing) && (bearing.along_mmps > -ONCOMING_MMPS)) {
        meet_person(conflict, track, cal, &bearing);
    } else if (!oncoming && (across_mmps <= bg_max(bearing.along_mmps,
                                                   BG_CRAWLING_MMPS + far_noise_mmps(track)))) {
        meet_lead(conflict, track, cal, motion, &bearing);
    } else if (bg_is_straight(motion) && ((4 * across_mmps) < -bearing.along_mmps)) {
        meet_head_on(conflict, track, cal, &bearing);
    } else {
        conflict->kind = BG_CONFLICT_CROSSING;
        if (track->object_class != (uint8_t)BG_CLASS_UNKNOWN) {
            bg_crossing_meet(conflict, &bearing.mover, track, cal, motion);
        }
    }
}
