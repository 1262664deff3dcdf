/* How the core's files call each other. Data flows from the top of this list to the bottom. */
#ifndef BG_INTERNAL_H
#define BG_INTERNAL_H

#include <stddef.h>

#include "brakeguard.h"
#include "fixed.h"

#define BG_STANDSTILL_MMPS 150

/* No calibration takes less than this for a foot on the brake pedal. */
#define BG_LIGHTEST_N 5

/* A driver's input must last this long to count, so that one wrong sample never does. */
#define BG_CONFIRM_MS 24

/*
 * The inputs of one step, checked. The values of an invalid group are zero. Here and in the state,
 * bytes come first, where a small processor reaches them in one instruction.
 */
typedef struct {
    bool pedal_valid;
    bool motion_valid;
    bool controls_valid;
    bool sensor_valid;
    bool indicator;
    int32_t elapsed_ms; /* since the last step, 0 to 1000 */
    int32_t sample_ms;  /* what one sample may count for: elapsed_ms, but a tick at most */
    int32_t force_n;
    int32_t travel_um;
    int32_t speed_mmps;
    int32_t decel_mmps2; /* or BG_UNKNOWN */
    int32_t yaw_rate_mdps;
    int32_t accelerator_pct;
    int32_t steering_deg;
} bg_signals_t;

/* Where and how a track's path meets ours. */
typedef struct {
    bool holds;        /* near enough to a collision course for a braking to go on */
    bool stands;       /* it does not move over the ground */
    bool last_moment;  /* a person who could still stop, so braking waits for as long as it can */
    int32_t reason;    /* BG_ON_COURSE, or the BG_REASON_... why not */
    int32_t kind;      /* BG_CONFLICT_... */
    int32_t offset_mm; /* of its centre from our path, left positive */
    int32_t latest_ms; /* braking waits until contact is this near */
    int32_t way_mm;    /* to a crossing vehicle's lane, or round a bend; BG_UNKNOWN for the range */
    int32_t clears_ms; /* when that vehicle will have passed, else BG_LONG_AGO_MS */
} bg_conflict_t;

static inline bool bg_is_passing(const bg_conflict_t *conflict) {
    return conflict->clears_ms != BG_LONG_AGO_MS;
}

#define BG_ON_COURSE BG_REASON_NOT_URGENT

/* An object's centre and its velocity over the ground, along and across our axis. */
typedef struct {
    int32_t x_mm;
    int32_t y_mm;
    int32_t x_mmps;
    int32_t y_mmps;
} bg_mover_t;

/* An object against our path: how far to its left, and its velocity along and across it. */
typedef struct {
    int32_t offset_mm;
    int32_t along_mmps;
    int32_t drift_mmps; /* less what our turning may feign */
    bg_mover_t mover;
} bg_bearing_t;

#define BG_FASTEST_MMPS 100000

/* Us, and what we close on, along our path. */
typedef struct {
    int32_t speed_mmps;
    int32_t decel_mmps2;
} bg_body_t;

typedef struct {
    int32_t gap_mm;
    int32_t clears_ms; /* the way is free from then on; BG_LONG_AGO_MS for never */
    bg_body_t own;
    bg_body_t lead;
} bg_scene_t;

/* bg_threat_t.level: the reasons from BG_REASON_WARN on, or this. */
#define BG_LEVEL_NONE 0

/* bg_track_t.evidence from which a track is believed. */
#define BG_CONFIRMED 3U

/* bg_track_t.on_course_ms until the track is first placed, which is at its second report. */
#define BG_UNPLACED (-1)

/* Below this range rate, a report that repeats the last one may be true. */
#define BG_STEADY_MMPS 1000

/* The sensor has frozen on this object: it claims to move, and has not. */
static inline bool bg_repeats(const bg_track_t *track, const bg_object_t *object) {
    return (object->range_mm == track->reported_range_mm) &&
           (object->range_rate_mmps == track->reported_rate_mmps) &&
           !bg_within(object->range_rate_mmps, BG_STEADY_MMPS);
}

/* Slower than this an object may as well stand. */
#define BG_CRAWLING_MMPS 1500

/* Nothing is predicted further ahead than this. */
#define BG_HORIZON_S 4

/* While we turn, and for this long after, everything seems to move sideways. */
#define BG_SETTLE_MS 700

static inline bool bg_is_straight(const bg_motion_t *motion) {
    return motion->straight_ms >= BG_SETTLE_MS;
}

static inline bool bg_is_vulnerable(const bg_track_t *track) {
    return track->object_class >= (uint8_t)BG_CLASS_PEDESTRIAN;
}

/* Whether a track goes our way at more than a walking pace. */
static inline bool bg_drives_ahead(const bg_track_t *track, const bg_motion_t *motion) {
    return (motion->speed_mmps + track->rate_mmps) >= (2 * BG_CRAWLING_MMPS);
}

/* The time constant of a track's range. */
#define BG_RANGE_FILTER_MS 200

/* calibration.c: copies each field inside its bounds, and returns what bg_init returns. */
int32_t bg_calibration_accept(bg_calibration_t *to, const bg_calibration_t *from,
                              bg_bounds_t *bounds);

/* signals.c */
void bg_signals_read(bg_signals_t *now, const bg_input_t *input, int32_t elapsed_ms);

/* pedal.c: how far the pedal went in during the latest interval; or a tick of a flat history. */
int32_t bg_pedal_stroke_um(bg_pedal_t *pedal, const bg_signals_t *now, int32_t interval_ms);
void bg_pedal_rest(bg_pedal_t *pedal, const bg_signals_t *now);

/* assist.c: returns the boost that brake assist wants. */
void bg_assist_reset(bg_assist_t *assist);
int32_t bg_assist_step(bg_assist_t *assist, const bg_calibration_t *cal, const bg_signals_t *now,
                       int32_t phase);

/* The pedal force and the vehicle's speed that brake assist needs, as things stand. */
int32_t bg_assist_force_n(const bg_assist_t *assist, const bg_calibration_t *cal);
int32_t bg_assist_min_speed_mmps(const bg_assist_t *assist, const bg_calibration_t *cal);

/* From gains.c to grip.c, each runs once for a report, which came period_ms after the last. */
void bg_gains_update(bg_gains_t *gains, const bg_calibration_t *cal, int32_t period_ms);

/* motion.c */
void bg_motion_update(bg_motion_t *motion, const bg_calibration_t *cal, const bg_gains_t *gains,
                      const bg_signals_t *now);

/* track.c */
void bg_track_start(bg_track_t *track, const bg_object_t *object);
void bg_track_predict(bg_track_t *track, const bg_gains_t *gains, int32_t own_speed_mmps,
                      int32_t own_slowed_mmps);
void bg_track_report(bg_track_t *track, const bg_object_t *object, const bg_gains_t *gains);

/* tracking.c */
void bg_tracking_reset(bg_track_t tracks[BG_MAX_TRACKS]);
void bg_tracking_update(bg_track_t tracks[BG_MAX_TRACKS], const bg_input_t *input,
                        const bg_motion_t *motion, const bg_gains_t *gains);

/* A hundredth of gravity. */
#define BG_MMPS2_PER_GRIP_PCT 98

/* grip.c. The last gives the deceleration that the road allows, or 0 when that is unknown. */
void bg_grip_reset(bg_grip_t *grip);
void bg_grip_update(bg_aebs_t *aebs, const bg_calibration_t *cal, int32_t told_pct);
int32_t bg_grip_mmps2(const bg_grip_t *grip);

/* bearing.c. The way is along our path, to a range. */
void bg_bearing_take(bg_bearing_t *bearing, const bg_track_t *track, const bg_motion_t *motion);
int32_t bg_bearing_way_mm(const bg_motion_t *motion, int32_t range_mm);

/* crossing.c: a vehicle that keeps a straight course across ours. */
void bg_crossing_meet(bg_conflict_t *conflict, const bg_mover_t *vehicle, const bg_track_t *track,
                      const bg_calibration_t *cal, const bg_motion_t *motion);

/* path.c. The arrival is when we reach a track's range. */
void bg_path_meet(bg_conflict_t *conflict, const bg_track_t *track, const bg_calibration_t *cal,
                  const bg_motion_t *motion);
int32_t bg_path_arrival_ms(const bg_track_t *track);

/* plausibility.c: returns the conflict's reason, or the doubt that comes before it. */
int32_t bg_plausibility_check(bg_aebs_t *aebs, int32_t index, const bg_conflict_t *conflict);

/* need.c */
void bg_scene_observe(bg_scene_t *scene, const bg_track_t *track, const bg_conflict_t *conflict,
                      const bg_calibration_t *cal, const bg_motion_t *motion);
void bg_scene_vary(bg_scene_t *varied, const bg_scene_t *scene, int32_t own_mmps2,
                   int32_t lead_mmps2);
/* The steady deceleration that keeps a gap, if the brakes take hold only after a wait. */
int32_t bg_scene_needs(const bg_scene_t *scene, int32_t wait_ms, int32_t keep_mm);
/* Whether we reach the object within a time, if we keep our speed and it keeps braking. */
bool bg_scene_closes(const bg_scene_t *scene, int32_t time_ms);

/* decision.c. The second writes the figures, and the reason for a track that is on course. */
void bg_criteria_update(bg_aebs_t *aebs, const bg_calibration_t *cal);
void bg_decide(bg_object_view_t *view, const bg_aebs_t *aebs, const bg_calibration_t *cal,
               const bg_track_t *track, const bg_conflict_t *conflict);

/* threat.c: judges up to `allowance` more tracks, and after the last one renews aebs->threat. */
void bg_threat_reset(bg_threat_t *threat);
void bg_threat_assess(bg_aebs_t *aebs, const bg_calibration_t *cal, int32_t allowance);

/* driver.c: what the driver has just done, as opposed to what the driver keeps doing. */
typedef enum { BG_ACTION_NONE, BG_ACTION_DRIVES_OFF, BG_ACTION_INTERRUPTS } bg_action_t;
bg_action_t bg_driver_action(bg_driver_t *driver, const bg_calibration_t *cal,
                             const bg_signals_t *now, int32_t phase);

/* phases.c */
void bg_phases_reset(bg_phases_t *phases);
bool bg_phases_armed(const bg_phases_t *phases, const bg_calibration_t *cal,
                     const bg_signals_t *now);
void bg_phases_step(bg_phases_t *phases, const bg_calibration_t *cal, const bg_signals_t *now,
                    const bg_threat_t *threat, bg_action_t action);

int32_t bg_phases_demand_mmps2(const bg_phases_t *phases, const bg_calibration_t *cal);

/* aebs.c: starts from zeros, and runs the chain above. A step is false while an input that it needs
 * is missing. */
void bg_aebs_start(bg_aebs_t *aebs);
bool bg_aebs_healthy(const bg_aebs_t *aebs, const bg_signals_t *now);
bool bg_aebs_step(bg_aebs_t *aebs, const bg_calibration_t *cal, const bg_signals_t *now,
                  const bg_input_t *input);

/* arbitration.c: writes every output but the two _failed ones. */
void bg_arbitrate(bg_core_t *core, const bg_signals_t *now, int32_t wanted_kpa,
                  bg_output_t *output);

#endif
