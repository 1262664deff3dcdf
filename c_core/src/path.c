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
#define SETTLE_MS          700
#define TURNING_IN_PATH_MS 500

#define HORIZON_MS     4000
#define MAX_IN_PATH_MS 1000
#define MAX_ANGLE_Q    2048

/* An object against the path: how far to its left, and how fast that grows. */
typedef struct {
    int32_t offset_mm;
    int32_t drift_mmps;
    int32_t arrival_ms; /* when we reach its range */
} bearing_t;

/* How far the path turns in a distance, in 1024ths of a radian. */
static int32_t turn_q(const bg_motion_t *motion, int32_t distance_mm) {
    return bg_limit(bg_scale(motion->curvature, distance_mm / 64), MAX_ANGLE_Q);
}

static void take_bearing(bearing_t *bearing, const bg_track_t *track, const bg_motion_t *motion) {
    /* The range is to an object's near end, and its lateral place is that of its centre. */
    static const int16_t half_length_mm[BG_CLASS_BICYCLE + 1] = {0, 2000, 250, 950};
    const int32_t x = track->range_mm + half_length_mm[track->object_class];
    const int32_t y = track->lateral_mm;
    const int32_t turned_q = turn_q(motion, x);
    const int32_t tilted_q = turn_q(motion, y);
    /* Our turning sweeps everything sideways. What is left is a small difference of large terms. */
    const int32_t sweep_mmps =
        bg_scale(track->rate_mmps, turned_q) + bg_scale(track->lateral_rate_mmps, tilted_q);
    const int32_t drift_mmps = track->lateral_rate_mmps - sweep_mmps;

    /* Near a circle through the origin, a point lies y - curvature * (x^2 + y^2) / 2 off it. */
    bearing->offset_mm = y - (((x * turned_q) + (y * tilted_q)) / (2 * BG_ONE_Q));
    bearing->drift_mmps =
        bg_limit(bg_beyond(drift_mmps, bg_abs(sweep_mmps) / 8), BG_MAX_LATERAL_RATE_MMPS);
    bearing->arrival_ms =
        bg_min(bg_time_to_cover_ms(track->range_mm, -track->rate_mmps), HORIZON_MS);
}

static bool is_exposed(const bg_track_t *track) {
    return (track->object_class == BG_CLASS_PEDESTRIAN) ||
           (track->object_class == BG_CLASS_BICYCLE);
}

static bool crosses(const bg_track_t *track, const bg_motion_t *motion, const bearing_t *bearing) {
    /* A sensor measures angles, so its lateral noise grows with range. */
    const int32_t noise_mmps = CROSSING_MMPS + (bg_abs(track->range_mm) / 128);

    return is_exposed(track) || ((track->crossing != 0) && (track->engaged != 0)) ||
           ((track->object_class == BG_CLASS_UNKNOWN) && (motion->straight_ms >= SETTLE_MS) &&
            !bg_within(bearing->drift_mmps, noise_mmps) &&
            bg_within(motion->speed_mmps + track->rate_mmps, ACROSS_MMPS));
}

/* Something that crosses matters if it will be in front of us when we get there. */
static bg_place_t place_crossing(const bg_track_t *track, const bg_calibration_t *cal,
                                 const bearing_t *bearing) {
    const bool rushes = !bg_within(bearing->drift_mmps, WALKING_MMPS);
    const bool is_long = rushes && (track->object_class != BG_CLASS_PEDESTRIAN);
    const int32_t side_mm = cal->width_mm / 2;
    const int32_t reach_mm = side_mm + (is_long ? BICYCLE_REACH_MM : PEDESTRIAN_REACH_MM);
    const int32_t then_mm =
        bearing->offset_mm + bg_scale(bearing->drift_mmps, bg_seconds_q(bearing->arrival_ms));
    bg_place_t place = BG_PLACE_EDGE;

    if (!bg_within(then_mm, reach_mm)) {
        if (!bg_within(then_mm, reach_mm + HYSTERESIS_MM) &&
            !bg_within(bearing->offset_mm, reach_mm)) {
            place = BG_PLACE_CLEAR;
        }
    } else if (bg_within(bearing->offset_mm, side_mm + KERB_MM)) {
        place = BG_PLACE_IN_PATH;
    } else {
        place = (rushes || (bearing->arrival_ms <= TOO_LATE_MS)) ? BG_PLACE_RUSHING : BG_PLACE_EDGE;
    }
    return place;
}

/* A vehicle matters if it is in the path or just cutting in, and will not have left. */
static bg_place_t place_vehicle(const bg_calibration_t *cal, const bg_motion_t *motion,
                                const bearing_t *bearing) {
    const int32_t reach_mm = (cal->width_mm / 2) + cal->path_margin_mm;
    const int32_t clear_mm = reach_mm + (2 * HYSTERESIS_MM);
    const int32_t drift_mmps =
        (motion->straight_ms >= SETTLE_MS) ? bg_beyond(bearing->drift_mmps, DRIFT_NOISE_MMPS) : 0;
    const int32_t soon_mm =
        bearing->offset_mm + bg_scale(drift_mmps, bg_min(bearing->arrival_ms, CUT_IN_MS));
    const int32_t then_mm =
        bearing->offset_mm + bg_scale(drift_mmps, bg_min(bearing->arrival_ms, CUT_OUT_MS));
    const int32_t nearest_mm = bg_min(bg_abs(bearing->offset_mm), bg_abs(soon_mm));
    bg_place_t place = (nearest_mm <= clear_mm) ? BG_PLACE_EDGE : BG_PLACE_CLEAR;

    if ((nearest_mm <= reach_mm) && bg_within(then_mm, clear_mm)) {
        place = BG_PLACE_IN_PATH;
    }
    return place;
}

bg_place_t bg_path_place(bg_track_t *track, const bg_calibration_t *cal, const bg_motion_t *motion,
                         int32_t period_ms) {
    bearing_t bearing;
    bg_place_t place;

    take_bearing(&bearing, track, motion);
    track->crossing = (int8_t)bg_flag(crosses(track, motion, &bearing));
    place = (track->crossing != 0) ? place_crossing(track, cal, &bearing)
                                   : place_vehicle(cal, motion, &bearing);

    /*
     * A twitch of the wheel sweeps the far end of the path across the roadside. So what enters the
     * path must stay in it, and for longer the more time there is. What appears in it need not.
     */
    if (place >= BG_PLACE_RUSHING) {
        const int32_t gained_ms = (track->age_ms == 0) ? MAX_IN_PATH_MS : period_ms;
        const int32_t turning_ms = (motion->straight_ms >= SETTLE_MS) ? 0 : TURNING_IN_PATH_MS;
        const int32_t spare_ms = is_exposed(track) ? 0 : (bearing.arrival_ms / 8);
        track->in_path_ms = bg_min(track->in_path_ms + gained_ms, MAX_IN_PATH_MS);
        if (track->in_path_ms < bg_max(turning_ms, spare_ms)) {
            place = BG_PLACE_EDGE;
        }
    } else {
        track->in_path_ms = bg_max(track->in_path_ms - (2 * period_ms), 0);
    }
    return place;
}
