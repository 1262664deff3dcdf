/* The predicted path: an arc from yaw rate and speed, and where each object will be against it. */
#include "internal.h"

/* Half the size of what crosses, along its own way, with some room to spare. */
#define PEDESTRIAN_REACH_MM 450
#define BICYCLE_REACH_MM    1100

/* A braking goes on until its object is this much further out than it takes to start one. */
#define HYSTERESIS_MM 300

/*
 * Someone who walks can stop at once, and often does so at the kerb, 1.5 m from our side. Further
 * out only a runner counts, or a walker so late that we could not stop if we waited.
 */
#define TOO_LATE_MS  1450
#define KERB_MM      1350
#define WALKING_MMPS 1750

/* An object of no known class crosses if it is this quick sideways and this slow ahead. */
#define CROSSING_MMPS 700
#define ACROSS_MMPS   2000

/* A vehicle's sideways drift counts beyond this noise, on a straight, for a limited time. */
#define DRIFT_NOISE_MMPS 400
#define CUT_IN_MS        400
#define CUT_OUT_MS       1500

/* While we turn, and for a moment after, everything seems to move sideways. */
#define SETTLE_MS 700

/* This long in the path is enough even in a turn, or for an object at the horizon. */
#define SURELY_IN_PATH_MS 500

#define HORIZON_S      4
#define MAX_IN_PATH_MS 1000
#define MAX_ANGLE_Q    2048

/* An object against the path: how far to its left, and how fast that seems to grow. */
typedef struct {
    int32_t offset_mm;
    int32_t drift_mmps;
    int32_t sweep_mmps; /* what our turning adds to its lateral rate */
} bearing_t;

/* How far the path turns in a distance, in 1024ths of a radian. */
static int32_t turn_q(const bg_motion_t *motion, int32_t distance_mm) {
    return bg_limit(bg_scale(motion->curvature, distance_mm / 64), MAX_ANGLE_Q);
}

/* Near a circle through the origin, a point lies y - curvature * (x^2 + y^2) / 2 off it. */
static void take_bearing(bearing_t *bearing, const bg_track_t *track, const bg_motion_t *motion) {
    /* The range is to an object's near end, and its lateral place is that of its centre. */
    static const int32_t half_length_mm[BG_CLASS_BICYCLE + 1] = {
        [BG_CLASS_UNKNOWN] = 0,
        [BG_CLASS_VEHICLE] = 2000,
        [BG_CLASS_PEDESTRIAN] = 250,
        [BG_CLASS_BICYCLE] = 950,
    };
    const int32_t x = track->range_mm + half_length_mm[track->object_class];
    const int32_t y = track->lateral_mm;
    const int32_t turned_q = turn_q(motion, x);
    int32_t bend_q = x * turned_q;

    bearing->sweep_mmps = bg_scale(track->rate_mmps, turned_q);
    /* On all but tight bends, the terms in y round to nothing. */
    if (bg_abs(motion->curvature * y) >= (64 * BG_ONE_Q)) {
        const int32_t tilted_q = turn_q(motion, y);
        bend_q += y * tilted_q;
        bearing->sweep_mmps += bg_scale(track->lateral_rate_mmps, tilted_q);
    }
    bearing->offset_mm = y - (bend_q / (2 * BG_ONE_Q));
    bearing->drift_mmps = track->lateral_rate_mmps - bearing->sweep_mmps;
}

/* In a turn the drift is a small difference of large terms, so a part of it is put down to error.
 */
static int32_t sure_drift_mmps(const bearing_t *bearing) {
    return bg_limit(bg_beyond(bearing->drift_mmps, bg_abs(bearing->sweep_mmps) / 8),
                    BG_MAX_LATERAL_RATE_MMPS);
}

/* When we reach an object's range. */
static int32_t arrival_ms(const bg_track_t *track) {
    return bg_time_to_cover_ms(track->range_mm, -track->rate_mmps, HORIZON_S);
}

static bool is_exposed(const bg_track_t *track) {
    return (track->object_class == (uint8_t)BG_CLASS_PEDESTRIAN) ||
           (track->object_class == (uint8_t)BG_CLASS_BICYCLE);
}

static bool crosses(const bg_track_t *track, const bg_motion_t *motion, const bearing_t *bearing) {
    /* A sensor measures angles, so its lateral noise grows with range. */
    const int32_t noise_mmps = CROSSING_MMPS + (bg_abs(track->range_mm) / 128);

    return is_exposed(track) || ((track->crossing != 0U) && (track->engaged != 0U)) ||
           ((track->object_class == (uint8_t)BG_CLASS_UNKNOWN) &&
            (motion->straight_ms >= SETTLE_MS) &&
            bg_within(motion->speed_mmps + track->rate_mmps, ACROSS_MMPS) &&
            !bg_within(sure_drift_mmps(bearing), noise_mmps));
}

/* Something that crosses matters if it will be in front of us when we get there. */
static bg_place_t place_crossing(const bg_track_t *track, const bg_calibration_t *cal,
                                 const bearing_t *bearing) {
    const int32_t drift_mmps = sure_drift_mmps(bearing);
    const bool rushes = !bg_within(drift_mmps, WALKING_MMPS);
    const bool is_long = rushes && (track->object_class != (uint8_t)BG_CLASS_PEDESTRIAN);
    const int32_t side_mm = cal->width_mm / 2;
    const int32_t reach_mm = side_mm + (is_long ? BICYCLE_REACH_MM : PEDESTRIAN_REACH_MM);
    const int32_t time_ms = arrival_ms(track);
    const int32_t then_mm = bearing->offset_mm + bg_scale(drift_mmps, bg_seconds_q(time_ms));
    bg_place_t place = BG_PLACE_EDGE;

    if (!bg_within(then_mm, reach_mm)) {
        if (!bg_within(then_mm, reach_mm + HYSTERESIS_MM) &&
            !bg_within(bearing->offset_mm, reach_mm)) {
            place = BG_PLACE_CLEAR;
        }
    } else if (bg_within(bearing->offset_mm, side_mm + KERB_MM)) {
        place = BG_PLACE_IN_PATH;
    } else {
        place = (rushes || (time_ms <= TOO_LATE_MS)) ? BG_PLACE_RUSHING : BG_PLACE_EDGE;
    }
    return place;
}

/* A vehicle matters if it is in the path or just cutting in, and will not have left. */
static bg_place_t place_vehicle(const bg_track_t *track, const bg_calibration_t *cal,
                                const bg_motion_t *motion, const bearing_t *bearing) {
    const int32_t reach_mm = (cal->width_mm / 2) + cal->path_margin_mm;
    const int32_t clear_mm = reach_mm + (2 * HYSTERESIS_MM);
    int32_t nearest_mm = bg_abs(bearing->offset_mm);
    int32_t then_mm = bearing->offset_mm;
    bg_place_t place = BG_PLACE_CLEAR;

    if (!bg_within(bearing->drift_mmps, DRIFT_NOISE_MMPS) && (motion->straight_ms >= SETTLE_MS)) {
        const int32_t drift_mmps = bg_beyond(sure_drift_mmps(bearing), DRIFT_NOISE_MMPS);
        const int32_t time_ms = arrival_ms(track);
        const int32_t soon_mm = then_mm + bg_scale(drift_mmps, bg_min(time_ms, CUT_IN_MS));
        nearest_mm = bg_min(nearest_mm, bg_abs(soon_mm));
        then_mm += bg_scale(drift_mmps, bg_min(time_ms, CUT_OUT_MS));
    }
    if (nearest_mm <= clear_mm) {
        const bool stays = (nearest_mm <= reach_mm) && bg_within(then_mm, clear_mm);
        place = stays ? BG_PLACE_IN_PATH : BG_PLACE_EDGE;
    }
    return place;
}

/*
 * A twitch of the wheel sweeps the far end of the path across the roadside. So what enters the
 * path must stay in it, and for longer the more time there is. What appears in it need not.
 */
static bool has_stayed(bg_track_t *track, const bg_motion_t *motion, int32_t period_ms) {
    track->in_path_ms = (track->in_path_ms == BG_UNPLACED)
                            ? MAX_IN_PATH_MS
                            : bg_min(track->in_path_ms + period_ms, MAX_IN_PATH_MS);
    return (track->in_path_ms >= SURELY_IN_PATH_MS) ||
           ((motion->straight_ms >= SETTLE_MS) &&
            (is_exposed(track) || (track->in_path_ms >= (arrival_ms(track) / 8))));
}

int32_t bg_path_offset_mm(const bg_track_t *track, const bg_motion_t *motion) {
    bearing_t bearing;

    take_bearing(&bearing, track, motion);
    return bearing.offset_mm;
}

bg_place_t bg_path_place(bg_track_t *track, const bg_calibration_t *cal, const bg_motion_t *motion,
                         int32_t period_ms) {
    bearing_t bearing;
    bg_place_t place;

    take_bearing(&bearing, track, motion);
    if (crosses(track, motion, &bearing)) {
        track->crossing = 1U;
        place = place_crossing(track, cal, &bearing);
    } else {
        track->crossing = 0U;
        place = place_vehicle(track, cal, motion, &bearing);
    }
    if (place < BG_PLACE_RUSHING) {
        track->in_path_ms = bg_max(track->in_path_ms - (2 * period_ms), 0);
    } else {
        place = has_stayed(track, motion, period_ms) ? place : BG_PLACE_EDGE;
    }
    return place;
}
