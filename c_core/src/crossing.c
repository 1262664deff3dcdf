/*
 * A vehicle that crosses our path, or whose path we turn across. It keeps to a straight lane as
 * wide as itself, and we keep to our arc. The boxes meet if it is there when our front enters that
 * lane.
 */
#include "internal.h"

/* Half a car. */
#define HALF_LENGTH_MM 2200
#define HALF_WIDTH_MM  900

/* Braking helps if the vehicle would strike our front, and no longer once that is across. */
#define BONNET_MM 1000

/* The boxes must overlap by this much to start a braking, and miss by this much to end one. */
#define SURE_MM 300
#define HOLD_MM 1000

/* A vehicle that ordinary braking can stop short of our path is expected to give way. */
#define YIELD_MMPS2 2300

/*
 * At a shallow angle a small error of heading moves the meeting far. So we must enter the lane at
 * 30 degrees, or at 10 once our driver has clearly begun to turn across it.
 */
#define ACROSS_Q     512
#define SHALLOW_Q    180
#define TURNING_MDPS 5000

#define LONGEST_PASS_S 8
#define FURTHEST_MM    100000

/* A direction, as its cosine and sine. */
typedef struct {
    int32_t cos_q;
    int32_t sin_q;
} heading_t;

/* Our front in the lane's frame, mirrored so that we come from the lane's right. */
typedef struct {
    int32_t speed_mmps; /* the vehicle's */
    int32_t ahead_mm;   /* of its centre */
    int32_t outside_mm; /* of the lane's edge */
    int32_t curvature;
    heading_t heading;
} approach_t;

static void take_approach(approach_t *approach, const bg_mover_t *vehicle, const bg_track_t *track,
                          const bg_calibration_t *cal, const bg_motion_t *motion) {
    const int32_t speed_mmps =
        bg_clamp(bg_length(vehicle->x_mmps, vehicle->y_mmps), 1, BG_FASTEST_MMPS);
    const int32_t cos_q = bg_limit((vehicle->x_mmps * BG_ONE_Q) / speed_mmps, BG_ONE_Q);
    const int32_t sin_q = bg_limit((vehicle->y_mmps * BG_ONE_Q) / speed_mmps, BG_ONE_Q);
    /* The range is that of its nearest corner. */
    const int32_t x_mm = track->range_mm + bg_scale(HALF_LENGTH_MM, bg_abs(cos_q)) +
                         bg_scale(HALF_WIDTH_MM, bg_abs(sin_q));
    const int32_t left_mm = bg_scale(x_mm, sin_q) - bg_scale(vehicle->y_mm, cos_q);
    const int32_t side = 1 - (2 * bg_flag(left_mm > 0));
    /* In a turn the front runs inside the axis. */
    const int32_t slip_q =
        bg_limit(bg_scale(motion->curvature, motion->pivot_mm / 64), BG_ONE_Q / 2);
    const int32_t along_q = BG_ONE_Q - ((slip_q * slip_q) / (2 * BG_ONE_Q));

    approach->speed_mmps = speed_mmps;
    approach->ahead_mm = -bg_scale(x_mm, cos_q) - bg_scale(vehicle->y_mm, sin_q);
    approach->outside_mm =
        bg_abs(left_mm) - HALF_WIDTH_MM - bg_scale(cal->width_mm / 2, bg_abs(cos_q));
    approach->curvature = side * motion->curvature;
    approach->heading.cos_q =
        bg_limit(bg_scale(cos_q, along_q) + bg_scale(sin_q, slip_q), BG_ONE_Q);
    approach->heading.sin_q = side * (bg_scale(cos_q, slip_q) - bg_scale(sin_q, along_q));
}

static void meet_at_lane(bg_conflict_t *conflict, const approach_t *approach,
                         const heading_t *entry, const bg_calibration_t *cal,
                         const bg_motion_t *motion) {
    const int32_t outside_mm = bg_clamp(approach->outside_mm, 0, FURTHEST_MM);
    /* A chord points half way between the headings at its ends. */
    const int32_t along_mm = bg_limit((outside_mm * (approach->heading.cos_q + entry->cos_q)) /
                                          (approach->heading.sin_q + entry->sin_q),
                                      FURTHEST_MM);
    const int32_t way_mm = bg_length(along_mm, outside_mm);
    const int32_t arrival_ms = bg_time_to_cover_ms(way_mm, motion->speed_mmps, BG_HORIZON_S);
    const int32_t reach_mm = HALF_LENGTH_MM + bg_scale(cal->width_mm / 2, entry->sin_q);
    /* How far its centre is from where we enter: now, and then. */
    const int32_t now_mm = approach->ahead_mm + along_mm;
    const int32_t then_mm = now_mm - bg_scale(approach->speed_mmps, bg_seconds_q(arrival_ms));
    /* It also strikes us if it comes while our bonnet is in its lane. */
    const int32_t inside_mm = (((2 * HALF_WIDTH_MM) + BONNET_MM) * BG_ONE_Q) / entry->sin_q;
    const int32_t inside_ms = bg_time_to_cover_ms(inside_mm, motion->speed_mmps, 1);
    const int32_t gained_mm = bg_max(bg_scale(approach->speed_mmps, bg_seconds_q(inside_ms)) -
                                         bg_scale(inside_mm, entry->cos_q),
                                     0);
    const int32_t miss_mm = bg_max(-then_mm, then_mm - gained_mm) - reach_mm;

    conflict->way_mm = way_mm;
    conflict->clears_ms =
        bg_time_to_cover_ms(now_mm + reach_mm, approach->speed_mmps, LONGEST_PASS_S);
    conflict->holds = miss_mm <= HOLD_MM;
    if ((miss_mm > -SURE_MM) || (arrival_ms >= (BG_HORIZON_S * 1000))) {
        conflict->reason = BG_REASON_CLEARS;
    } else if (bg_half_square_over(approach->speed_mmps, YIELD_MMPS2) < (now_mm - reach_mm)) {
        conflict->reason = BG_REASON_MAY_YIELD;
    } else {
        conflict->reason = BG_ON_COURSE;
    }
}

void bg_crossing_meet(bg_conflict_t *conflict, const bg_mover_t *vehicle, const bg_track_t *track,
                      const bg_calibration_t *cal, const bg_motion_t *motion) {
    approach_t approach;
    heading_t entry;

    take_approach(&approach, vehicle, track, cal, motion);
    /* Along an arc, the heading's cosine changes by the curvature times the way made across. */
    entry.cos_q = bg_limit(
        approach.heading.cos_q -
            bg_scale(approach.curvature, bg_clamp(approach.outside_mm, 0, FURTHEST_MM) / 64),
        BG_ONE_Q);
    entry.sin_q = bg_root((BG_ONE_Q * BG_ONE_Q) - (entry.cos_q * entry.cos_q));

    /* An arc that never gets there comes out as running along the lane. */
    const int32_t least_q = bg_within(motion->yaw_rate_mdps, TURNING_MDPS) ? ACROSS_Q : SHALLOW_Q;
    if ((entry.sin_q >= least_q) && (approach.heading.sin_q >= 0)) {
        meet_at_lane(conflict, &approach, &entry, cal, motion);
        /* Once we are in its lane, stopping would keep us there. */
        if (approach.outside_mm < 0) {
            conflict->reason = bg_min(conflict->reason, BG_REASON_CLEARS);
        }
    }
}
