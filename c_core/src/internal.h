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

/* Where a track is against the predicted path. */
typedef enum {
    BG_PLACE_CLEAR,
    BG_PLACE_EDGE,    /* no reason to act, and none to stop acting */
    BG_PLACE_RUSHING, /* on course to cross the path, but still far enough out to stop */
    BG_PLACE_IN_PATH
} bg_place_t;

/* bg_threat_t.level */
#define BG_LEVEL_NONE  0
#define BG_LEVEL_WARN  1
#define BG_LEVEL_BRAKE 2

/* bg_track_t.evidence from which a track is believed. */
#define BG_CONFIRMED 3U

/* bg_track_t.in_path_ms until the track is first placed, which is at its second report. */
#define BG_UNPLACED (-1)

/* A fit this close ends the search for a track: a better one would be the same object again. */
#define BG_CLOSE_FIT 600

/* How far in range a report may lie from its track. */
static inline int32_t bg_range_gate_mm(const bg_object_t *object) {
    return 2000 + (object->range_mm / 32);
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

/* From gains.c to threat.c, each runs once for a report, which came period_ms after the last. */
void bg_gains_update(bg_gains_t *gains, const bg_calibration_t *cal, int32_t period_ms);

/* motion.c */
void bg_motion_update(bg_motion_t *motion, const bg_gains_t *gains, const bg_signals_t *now);

/* track.c. The misfit is BG_HUGE if the report cannot be of the track's object. */
void bg_track_start(bg_track_t *track, const bg_object_t *object);
void bg_track_predict(bg_track_t *track, const bg_gains_t *gains, int32_t own_speed_mmps,
                      int32_t own_slowed_mmps);
int32_t bg_track_misfit(const bg_track_t *track, const bg_object_t *object);
void bg_track_report(bg_track_t *track, const bg_object_t *object, const bg_gains_t *gains);

/* tracking.c */
void bg_tracking_reset(bg_track_t tracks[BG_MAX_TRACKS]);
void bg_tracking_update(bg_track_t tracks[BG_MAX_TRACKS], const bg_input_t *input,
                        const bg_motion_t *motion, const bg_gains_t *gains);

/* path.c */
bg_place_t bg_path_place(bg_track_t *track, const bg_calibration_t *cal, const bg_motion_t *motion,
                         int32_t period_ms);

int32_t bg_path_offset_mm(const bg_track_t *track, const bg_motion_t *motion);

/* threat.c */
void bg_threat_view(const bg_aebs_t *aebs, const bg_track_t *track, const bg_calibration_t *cal,
                    bg_object_view_t *view);
void bg_threat_reset(bg_threat_t *threat);
void bg_threat_assess(bg_aebs_t *aebs, const bg_calibration_t *cal, int32_t period_ms);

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
