/* The vehicle's own motion, smoothed for tracking and for predicting the path. */
#include "internal.h"

#define STRAIGHT_MDPS 1500

/* An accelerometer also reads slope and pitch. The speed shows that offset over time. */
#define MAX_BIAS_MMPS2 1500

/* 2^26 * pi / 180,000, which turns mdps over mm/s into curvature; and that of a 5 m radius. */
#define CURVATURE_FACTOR 1171
#define MAX_CURVATURE    13422
#define SLOWEST_MMPS     1000

/* Tyres slip to corner, which moves the pivot forward: by the speed squared over about 10 g. */
#define CORNERING_MMPS2 100000

static int32_t measured_decel(bg_motion_t *motion, const bg_gains_t *gains,
                              const bg_signals_t *now) {
    const int32_t by_speed = bg_limit(
        ((motion->speed_mmps - now->speed_mmps) * 1000) / gains->period_ms, BG_MAX_DECEL_MMPS2);
    int32_t decel_mmps2 = by_speed;

    if (now->decel_mmps2 != BG_UNKNOWN) {
        const int32_t bias_mmps2 =
            bg_follow(motion->bias_mmps2, now->decel_mmps2 - by_speed, gains->bias_q);
        motion->bias_mmps2 = bg_limit(bias_mmps2, MAX_BIAS_MMPS2);
        decel_mmps2 = now->decel_mmps2 - motion->bias_mmps2;
    }
    return decel_mmps2;
}

static int32_t smoothed(int32_t value, int32_t input, int32_t gain_q, int32_t magnitude) {
    return bg_limit(bg_follow(value, input, gain_q), magnitude);
}

void bg_motion_update(bg_motion_t *motion, const bg_calibration_t *cal, const bg_gains_t *gains,
                      const bg_signals_t *now) {
    if (motion->known == 0) {
        motion->known = 1;
        /* The limit changes no valid input. It shows the proof the range. */
        motion->decel_mmps2 =
            (now->decel_mmps2 == BG_UNKNOWN) ? 0 : bg_limit(now->decel_mmps2, BG_MAX_DECEL_MMPS2);
        motion->sensed_decel_mmps2 = motion->decel_mmps2;
        motion->bias_mmps2 = 0;
        motion->straight_ms = BG_LONG_AGO_MS;
        motion->yaw_rate_mdps = now->yaw_rate_mdps;
        motion->late_yaw_rate_mdps = now->yaw_rate_mdps;
        motion->sensed_yaw_rate_mdps = now->yaw_rate_mdps;
    } else {
        const int32_t decel_mmps2 = measured_decel(motion, gains, now);
        motion->decel_mmps2 =
            smoothed(motion->decel_mmps2, decel_mmps2, gains->own_decel_q, BG_MAX_DECEL_MMPS2);
        motion->sensed_decel_mmps2 = smoothed(motion->sensed_decel_mmps2, decel_mmps2,
                                              gains->sensed_decel_q, BG_MAX_DECEL_MMPS2);
        motion->yaw_rate_mdps = smoothed(motion->yaw_rate_mdps, now->yaw_rate_mdps,
                                         gains->lateral_q, BG_MAX_YAW_RATE_MDPS);
        motion->late_yaw_rate_mdps = smoothed(motion->late_yaw_rate_mdps, now->yaw_rate_mdps,
                                              gains->sensed_decel_q, BG_MAX_YAW_RATE_MDPS);
        motion->sensed_yaw_rate_mdps =
            smoothed(motion->sensed_yaw_rate_mdps, motion->late_yaw_rate_mdps, gains->lateral_q,
                     BG_MAX_YAW_RATE_MDPS);
    }
    /* The path bends slowly and straightens at once, so that a twitch leaves no trail. */
    if (bg_abs(now->yaw_rate_mdps) < (bg_abs(motion->yaw_rate_mdps) / 2)) {
        motion->yaw_rate_mdps = now->yaw_rate_mdps;
    }
    motion->speed_mmps = now->speed_mmps;
    motion->pivot_mm =
        bg_max(cal->rear_axle_mm - bg_half_square_over(now->speed_mmps, CORNERING_MMPS2 / 2), 0);
    motion->straight_ms = bg_within(motion->yaw_rate_mdps, STRAIGHT_MDPS)
                              ? bg_later(motion->straight_ms, gains->period_ms)
                              : 0;
    motion->curvature =
        bg_limit((motion->yaw_rate_mdps * CURVATURE_FACTOR) / bg_max(now->speed_mmps, SLOWEST_MMPS),
                 MAX_CURVATURE);
}
