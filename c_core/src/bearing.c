/* The predicted path is an arc, from yaw rate and speed. This places an object against it. */
#include "internal.h"

#define MAX_ANGLE_Q 2048

/* 2^30 * pi / 180,000, which turns mdps into radians a second, times 2^30. */
#define RADIANS_FACTOR 18740

/* How far the path turns in a distance, in 1024ths of a radian. */
static int32_t turn_q(const bg_motion_t *motion, int32_t distance_mm) {
    return bg_limit(bg_scale(motion->curvature, distance_mm / 64), MAX_ANGLE_Q);
}

/*
 * The sensor moves and turns with us. Taking that out leaves the object's own velocity. Returns
 * what our turning had added to the lateral rate.
 */
static int32_t ground(bg_mover_t *mover, const bg_track_t *track, const bg_motion_t *motion) {
    /* The range is to an object's near end, and its lateral place is that of its centre. */
    static const int32_t half_length_mm[BG_CLASS_BICYCLE + 1] = {
        [BG_CLASS_UNKNOWN] = 0,
        [BG_CLASS_VEHICLE] = 2000,
        [BG_CLASS_PEDESTRIAN] = 250,
        [BG_CLASS_BICYCLE] = 950,
    };
    const int32_t yaw_q = ((motion->sensed_yaw_rate_mdps / 16) * RADIANS_FACTOR) / (64 * BG_ONE_Q);

    mover->x_mm = track->range_mm + half_length_mm[track->object_class];
    mover->y_mm = track->lateral_mm;

    const int32_t sweep_mmps = bg_scale(mover->x_mm + motion->pivot_mm, yaw_q);
    mover->x_mmps = bg_limit((track->rate_mmps + motion->speed_mmps) - bg_scale(mover->y_mm, yaw_q),
                             BG_FASTEST_MMPS);
    mover->y_mmps = bg_limit(track->lateral_rate_mmps + sweep_mmps, BG_FASTEST_MMPS);
    return sweep_mmps;
}

/* Near a circle through the origin, a point lies y - curvature * (x^2 + y^2) / 2 off it. */
void bg_bearing_take(bg_bearing_t *bearing, const bg_track_t *track, const bg_motion_t *motion) {
    bg_mover_t *mover = &bearing->mover;
    const int32_t sweep_mmps = ground(mover, track, motion);
    const int32_t sin_q = turn_q(motion, mover->x_mm + motion->pivot_mm);
    const int32_t tilt_q = turn_q(motion, mover->y_mm);
    const int32_t cos_q = BG_ONE_Q - tilt_q;
    const int32_t bend_q = (mover->x_mm * turn_q(motion, mover->x_mm + (2 * motion->pivot_mm))) +
                           (mover->y_mm * tilt_q);
    const int32_t drift_mmps = bg_scale(mover->y_mmps, cos_q) - bg_scale(mover->x_mmps, sin_q);

    bearing->offset_mm = mover->y_mm - (bend_q / (2 * BG_ONE_Q));
    bearing->along_mmps = bg_scale(mover->x_mmps, cos_q) + bg_scale(mover->y_mmps, sin_q);
    /* In a turn the drift is a small difference of large terms, so a part is put down to error. */
    bearing->drift_mmps =
        bg_limit(bg_beyond(drift_mmps, bg_abs(sweep_mmps) / 8), BG_MAX_LATERAL_RATE_MMPS);
}

/* A chord is nearly as long as its arc. */
int32_t bg_bearing_way_mm(const bg_motion_t *motion, int32_t range_mm) {
    return bg_length(range_mm, bg_scale(range_mm, turn_q(motion, range_mm) / 2));
}
