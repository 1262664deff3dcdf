/*
 * brakeguard: brake assist (BAS) and emergency braking (AEBS) in fixed-point C99.
 * A prototype, not for use on public roads.
 *
 * To embed it, compile the files in src/, call bg_init once, then call bg_step every 1 to 10 ms.
 * The core has no heap, no globals, no recursion and no libc. All its state is in a bg_core_t that
 * the caller owns, so instances are independent.
 *
 * Every public field is an int32_t with its unit in its name: mmps is mm/s, mmps2 is mm/s^2, mdps
 * is thousandths of a degree per second. Later releases add fields only at the end of a struct,
 * and zero in a new field keeps the old behaviour, so start each struct from zero.
 */
#ifndef BRAKEGUARD_H
#define BRAKEGUARD_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The release that this header belongs to. A program written for an earlier one keeps working. */
#define BG_VERSION_MAJOR 0
#define BG_VERSION_MINOR 2
#define BG_VERSION_PATCH 0

#define BG_MAX_OBJECTS 8

/* Stands for a value that nobody measured, in the fields that say they allow it. */
#define BG_UNKNOWN 1000000

/* The largest magnitude of each input. A value beyond it makes its group invalid. */
#define BG_MAX_SPEED_MMPS      112000
#define BG_MAX_DECEL_MMPS2     30000
#define BG_MAX_YAW_RATE_MDPS   180000
#define BG_MAX_PEDAL_FORCE_N   2000
#define BG_MAX_PEDAL_TRAVEL_UM 250000
#define BG_MAX_ACCELERATOR_PCT 100
#define BG_MAX_STEERING_DEG    1440
/* An object beyond these, or behind the bumper, is left out. */
#define BG_MAX_RANGE_MM          300000
#define BG_MAX_RANGE_RATE_MMPS   160000
#define BG_MAX_LATERAL_MM        40000
#define BG_MAX_LATERAL_RATE_MMPS 40000

#define BG_BAS_NONE 0
#define BG_BAS_A    1 /* pedal force */
#define BG_BAS_B    2 /* pedal speed */
#define BG_BAS_C    3 /* pedal speed with further criteria */

#define BG_CLASS_UNKNOWN    0
#define BG_CLASS_VEHICLE    1
#define BG_CLASS_PEDESTRIAN 2
#define BG_CLASS_BICYCLE    3

#define BG_PHASE_IDLE    0
#define BG_PHASE_WARNING 1
#define BG_PHASE_BRAKING 2
#define BG_PHASE_HOLD    3 /* at standstill after braking */
#define BG_PHASE_RELEASE 4 /* the demand ramps down */

/* One calibration serves a vehicle in every situation. The bounds are in brackets. */
typedef struct {
    int32_t bas_category; /* BG_BAS_... */
    int32_t aebs_fitted;  /* [0, 1] */
    int32_t width_mm;     /* [300, 3000] */

    /* Brake assist, all categories */
    int32_t bas_min_speed_mmps;  /* it starts only above this [500, 20000] */
    int32_t bas_boost_kpa;       /* the full boost: enough for the ABS to cycle [1000, 20000] */
    int32_t bas_rise_kpa_per_ms; /* [10, 1000] */
    int32_t bas_fall_kpa_per_ms; /* [10, 200] */
    int32_t bas_release_n;       /* B and C end below this force [5, 200] */
    int32_t bas_interval_ms;     /* B and C measure pedal speed over this time [30, 100] */
    int32_t a_threshold_n;       /* F_T [20, 1000] */
    int32_t a_gain_kpa_per_n;    /* the boost for each newton above F_T [1, 1000] */
    int32_t b_pedal_speed_mmps;  /* [100, 2000] */
    int32_t c_min_speed_mmps;    /* [bas_min_speed_mmps, 30000] */
    int32_t c_force_n;           /* C acts at B's pedal speed and this [bas_release_n, 500] */
    int32_t c_cued_speed_mmps;   /* or after a cue, at this pedal speed [50, B's] */
    int32_t c_cued_force_n;      /* and this force [bas_release_n, c_force_n] */

    /* AEBS: the vehicle and its sensor */
    int32_t aebs_min_speed_mmps; /* it starts only above this [1000, 10000] */
    int32_t sensor_latency_ms;   /* the age of a report when it arrives [0, 300] */
    int32_t brake_delay_ms;      /* dead time plus half the pressure build-up [0, 1000] */
    int32_t path_margin_mm;      /* a vehicle centred this near our side is in the path [0, 1000] */

    /* AEBS: when to act */
    int32_t stop_gap_mm;        /* the gap to keep [0, 5000] */
    int32_t brake_needed_mmps2; /* brake once keeping that gap needs this much [2000, 10000] */
    int32_t brake_ttc_ms;       /* and contact is at most this far off [500, 3000] */
    int32_t warning_lead_ms;    /* warn this long before braking would start [0, 2500] */
    int32_t warning_gap_mm;     /* the gap that a warning wants, at least stop_gap_mm [0, 10000], */
    int32_t warning_gap_ms;     /* plus the lead's travel in this time [0, 1000] */

    /* AEBS: what to do. Each mode comes on this long into a warning [0, warning_lead_ms]. */
    int32_t acoustic_delay_ms;
    int32_t haptic_delay_ms;
    int32_t optical_delay_ms;
    int32_t brake_demand_mmps2;   /* [the larger of 4000 and brake_needed_mmps2, 15000] */
    int32_t hold_demand_mmps2;    /* at standstill [500, brake_demand_mmps2] */
    int32_t hold_ms;              /* [0, 10000] */
    int32_t release_mmps2_per_ms; /* how fast the demand ramps down [10, 200] */

    /* AEBS: the driver's interruptions, beside the indicator */
    int32_t kickdown_pct;      /* the accelerator is pressed past this [30, 100] */
    int32_t firm_steering_deg; /* the wheel is turned by this in about half a second [10, 360] */

    /* AEBS: the partial stage, once a warning has gone unanswered. Zero in either leaves it out. */
    int32_t partial_needed_mmps2; /* it starts at this need: what a wet road gives [0, 10000] */
    int32_t partial_demand_mmps2; /* at least 4000 is asked, and brake_demand_mmps2 at most [0,
                                     15000] */

    /* AEBS: from the sensor back to the rear axle, about which the vehicle turns [0, 10000] */
    int32_t rear_axle_mm;
} bg_calibration_t;

/* The values that a calibration field may take, both ends included. */
typedef struct {
    int32_t least;
    int32_t most;
} bg_bounds_t;

/* One object of a sensor report. The sensor need keep neither slots nor ids steady. */
typedef struct {
    int32_t range_mm;          /* from the bumper, along the vehicle's axis */
    int32_t range_rate_mmps;   /* negative when closing */
    int32_t lateral_mm;        /* of the object's centre, left positive */
    int32_t lateral_rate_mmps; /* how fast lateral_mm changes, or BG_UNKNOWN */
    int32_t id;                /* any value; only a hint for matching reports */
    int32_t object_class;      /* BG_CLASS_...; any other value counts as unknown */
} bg_object_t;

/*
 * Inputs come in four groups. Set a group's _valid field only while its values are fresh. Brake
 * assist needs the pedal and motion groups; the AEBS needs motion, controls and sensor.
 */
typedef struct {
    int32_t bas_enabled;  /* 0 ramps the boost down and keeps it off */
    int32_t aebs_enabled; /* 0 ends warnings, ramps the demand down and keeps it off */

    int32_t pedal_valid;
    int32_t pedal_force_n;
    int32_t pedal_travel_um;

    int32_t motion_valid;
    int32_t speed_mmps;    /* negative in reverse */
    int32_t decel_mmps2;   /* positive when slowing; BG_UNKNOWN derives it from the speed */
    int32_t yaw_rate_mdps; /* left positive */

    int32_t controls_valid;
    int32_t accelerator_pct;
    int32_t steering_deg;
    int32_t indicator; /* 0 when off: the stalk, not the blinking lamp */

    int32_t sensor_valid; /* 0 while the sensor reports a fault or blindness */
    int32_t sensor_frame; /* the objects are read on the first step, and whenever this changes */
    int32_t object_count; /* 0 to BG_MAX_OBJECTS; 0 says that the road is clear */
    bg_object_t objects[BG_MAX_OBJECTS];

    /* The vehicle's estimate of the peak friction, 10 to 120. Any other value means unknown. */
    int32_t road_grip_pct;
} bg_input_t;

/* A sensor_frame that stands still for this long means a silent sensor, not a clear road. */
#define BG_SENSOR_TIMEOUT_MS 400

/*
 * Both brake outputs only ever add to the driver's braking. The brakes apply whichever is more:
 * the driver's pressure plus the boost, or the pressure that gives the demanded deceleration.
 */
typedef struct {
    int32_t brake_demand_mmps2; /* 0 to 15,000 */
    int32_t boost_pressure_kpa; /* 0 to 20,000 */
    int32_t bas_active;
    int32_t warning_acoustic;
    int32_t warning_haptic;
    int32_t warning_optical;
    int32_t overridden;  /* the driver has interrupted a warning or a braking */
    int32_t bas_failed;  /* fitted, but an input group that it needs is invalid */
    int32_t aebs_failed; /* the same, or the sensor is silent */

    /* For display only. The last three are BG_UNKNOWN when there is no such figure. */
    int32_t phase; /* BG_PHASE_... */
    int32_t threat_range_mm;
    int32_t threat_ttc_ms;
    int32_t needed_decel_mmps2;
} bg_output_t;

/* Why an object is, or is not, acted on: the first of these that holds. */
#define BG_REASON_UNCONFIRMED    0 /* too few reports show that it is real */
#define BG_REASON_OUT_OF_PATH    1 /* its path and ours do not meet */
#define BG_REASON_CLEARS         2 /* the paths meet, but it is not there when we are */
#define BG_REASON_UNSETTLED      3 /* on a collision course, but not for long enough to be sure */
#define BG_REASON_MAY_YIELD      4 /* on a collision course, but it can still stop or turn away */
#define BG_REASON_OVERRUN        5 /* of no known class, and the lead vehicle drives over its place */
#define BG_REASON_LOST           6  /* the sensor has not reported it lately */
#define BG_REASON_NOT_URGENT     7  /* on a collision course, with time to spare */
#define BG_REASON_DRIVER_BRAKING 8  /* the vehicle already slows enough */
#define BG_REASON_WARN           9  /* it calls for a warning, */
#define BG_REASON_PARTIAL        10 /* for partial braking, */
#define BG_REASON_FULL           11 /* or for full braking */

/* How an object moves against our path. */
#define BG_CONFLICT_AHEAD    0 /* it stands, or goes our way */
#define BG_CONFLICT_CROSSING 1
#define BG_CONFLICT_ONCOMING 2

/* What holds a function back, whatever the objects or the pedal call for. */
#define BG_STATUS_READY      0
#define BG_STATUS_NOT_FITTED 1
#define BG_STATUS_FAILED     2 /* an input that it needs is invalid */
#define BG_STATUS_OFF        3
#define BG_STATUS_OVERRIDDEN 4 /* the driver has interrupted the AEBS */
#define BG_STATUS_TOO_SLOW   5 /* the vehicle is under min_speed_mmps */

#define BG_INTERRUPTION_NONE      0
#define BG_INTERRUPTION_KICKDOWN  1
#define BG_INTERRUPTION_INDICATOR 2
#define BG_INTERRUPTION_STEERING  3

/* What the pedal calls for. */
#define BG_PEDAL_RELEASED  0
#define BG_PEDAL_TOO_SLOW  1 /* it has not kept up speed_threshold_mmps */
#define BG_PEDAL_TOO_LIGHT 2 /* its force is under force_threshold_n */
#define BG_PEDAL_EMERGENCY 3 /* brake assist acts once this has lasted 24 ms */

/* A tracked object as the core sees it now. A figure that does not exist is BG_UNKNOWN. */
typedef struct {
    int32_t id; /* the sensor's, in the latest report */
    int32_t object_class;
    int32_t reason;   /* BG_REASON_... */
    int32_t conflict; /* BG_CONFLICT_... */
    int32_t range_mm; /* for a crossing vehicle, our way to its lane */
    int32_t lateral_mm;
    int32_t offset_mm; /* of its centre from our predicted path, left positive */
    int32_t closing_mmps;
    int32_t ttc_ms;      /* range over closing speed */
    int32_t decel_mmps2; /* its own braking, as far as that is believed */
    /* Braking needs the first to reach the second, and contact within brake_ttc_ms. */
    int32_t needed_decel_mmps2;
    int32_t brake_threshold_mmps2;
    /* A warning needs the same of the need after the driver's reaction, for the wider gap. */
    int32_t warning_needed_mmps2;
    int32_t warning_threshold_mmps2;
    int32_t full_threshold_mmps2; /* above brake_threshold_mmps2 while partial braking may start */
    int32_t keep_gap_mm;          /* the gap that needed_decel_mmps2 keeps */
    int32_t brake_ttc_ms;         /* the calibration's, or less where braking waits */
    int32_t warning_ttc_ms;
    int32_t within_brake_ttc; /* 1 if contact is that near, should the object keep braking */
    int32_t within_warning_ttc;
    int32_t unseen_ms; /* since its latest report */
} bg_object_view_t;

#define BG_MAX_TRACKS 10 /* more than objects, so that a wrong report evicts no real track */

typedef struct {
    int32_t status; /* BG_STATUS_... */
    int32_t min_speed_mmps;
    int32_t own_decel_mmps2;
    int32_t grip_pct; /* told or learned; BG_UNKNOWN when the road is taken to be dry */
    int32_t threat;   /* the index of the most urgent object, or -1 when none is on course */
    int32_t object_count;
    bg_object_view_t objects[BG_MAX_TRACKS];
    int32_t interruption; /* BG_INTERRUPTION_...: the driver's latest, while overridden */
    int32_t judging;      /* 1 while some reasons are still those of the report before */
} bg_aebs_view_t;

typedef struct {
    int32_t status; /* BG_STATUS_... */
    int32_t min_speed_mmps;
    int32_t reason;               /* BG_PEDAL_... */
    int32_t cued;                 /* category C: the lower thresholds are in force */
    int32_t pedal_speed_mmps;     /* the peak of the stroke that still counts, or else the latest */
    int32_t speed_threshold_mmps; /* this and the speed are BG_UNKNOWN for category A */
    int32_t pedal_force_n;
    int32_t force_threshold_n;
} bg_bas_view_t;

typedef struct {
    bg_aebs_view_t aebs;
    bg_bas_view_t bas;
} bg_explanation_t;

/*
 * From here to bg_core_t all is private, and may change in any release. It stands here only so that
 * the caller can allocate it.
 */
#define BG_PEDAL_MARKS 16

typedef struct {
    int32_t known;
    int32_t last_um;
    int32_t since_mark_ms;
    uint32_t newest;
    int32_t travel_um[BG_PEDAL_MARKS]; /* a ring */
} bg_pedal_t;

typedef struct {
    int32_t lasted_ms;
    int32_t since_ms;
    int32_t peak_um;
} bg_stroke_t;

typedef struct {
    bg_stroke_t fast;
    bg_stroke_t brisk;
    int32_t since_driving_ms;
    int32_t since_lift_ms;
    int32_t contrary_ms;
    int32_t released_ms;
    int32_t active;
    int32_t reason;
    int32_t cued; /* category C: the decision rests on the lower thresholds */
    bg_pedal_t pedal;
} bg_assist_t;

typedef struct {
    int32_t known;
    int32_t speed_mmps;
    int32_t decel_mmps2;
    int32_t sensed_decel_mmps2; /* as old as the sensor's reports */
    int32_t bias_mmps2;
    int32_t yaw_rate_mdps;
    int32_t late_yaw_rate_mdps;   /* as old as the sensor's reports, */
    int32_t sensed_yaw_rate_mdps; /* and smoothed as their lateral rates are */
    int32_t straight_ms;
    int32_t pivot_mm;  /* from the sensor back to the point that does not move sideways */
    int32_t curvature; /* per mm, times 2^26 */
} bg_motion_t;

/* The filters' gains for one report. Those per second turn an error into its rate of change. */
typedef struct {
    int32_t period_ms;
    int32_t period_q;
    int32_t bias_q;
    int32_t own_decel_q;
    int32_t sensed_decel_q;
    int32_t range_q;
    int32_t rate_q;
    int32_t decel_per_s_q;
    int32_t lateral_q; /* also for the lateral rate and the yaw rate */
    int32_t lateral_slope_per_s_q;
} bg_gains_t;

typedef struct {
    uint8_t evidence; /* 0 marks a free track */
    uint8_t object_class;
    uint8_t conflict;
    uint8_t reason;
    uint8_t overrun; /* the lead vehicle drives, or has driven, over its place */
    uint8_t engaged; /* the current braking is for this object */
    int32_t range_mm;
    int32_t rate_mmps;
    int32_t decel_mmps2; /* the object's own */
    int32_t lateral_mm;
    int32_t lateral_rate_mmps;
    int32_t reported_range_mm;
    int32_t reported_rate_mmps;
    int32_t id;
    int32_t age_ms;    /* until its range has settled */
    int32_t unseen_ms; /* 0 in a free track */
    int32_t on_course_ms;
    int32_t residual_mmps; /* the last error of its predicted range rate */
    int32_t noise_mmps;
} bg_track_t;

typedef struct {
    int32_t level;
    int32_t unresolved;
    int32_t track; /* or -1 */
    int32_t lead;  /* the nearest track that drives ahead of us, or -1 */
    int32_t range_mm;
    int32_t ttc_ms;
    int32_t needed_mmps2;
} bg_threat_t;

/* What the tracks of one report are judged by. */
typedef struct {
    int32_t warning_mmps2;
    int32_t partial_mmps2;
    int32_t full_mmps2;
    int32_t reaction_ms;
    int32_t sensor_classes;
    int32_t wide_gap;
    int32_t braking;
} bg_criteria_t;

typedef struct {
    int32_t told_mmps2;    /* 0 when unknown */
    int32_t learned_mmps2; /* the same */
    int32_t demanded_ms;
    int32_t peak_mmps2;
} bg_grip_t;

typedef struct {
    int32_t lasted_ms;
    int32_t rested_ms;
} bg_latch_t;

typedef struct {
    int32_t known;
    int32_t steering; /* follows the wheel slowly */
    int32_t steering_ms;
    int32_t interruption; /* the latest */
    int32_t lowest_accelerator_pct;
    bg_latch_t kickdown;
    bg_latch_t indicator;
} bg_driver_t;

typedef struct {
    int32_t phase;
    int32_t phase_ms;
    int32_t quiet_ms;
    int32_t answered_ms; /* the driver has braked for this long during the warning */
    int32_t full;        /* the braking has reached its full stage */
    int32_t overridden;
    int32_t braked_lately;
    int32_t at_rest; /* nothing changes until there is a threat */
} bg_phases_t;

typedef struct {
    int32_t frame;
    int32_t heard; /* 0 until the first report */
    int32_t since_report_ms;
    int32_t sensor_classes; /* it has told the class of some object */
    int32_t next_track;     /* to be judged, or BG_MAX_TRACKS once the report is done */
    bg_threat_t threat;
    bg_threat_t pending; /* of the tracks judged so far */
    bg_criteria_t criteria;
    bg_grip_t grip;
    bg_phases_t phases;
    bg_driver_t driver;
    bg_motion_t motion;
    bg_gains_t gains;
    bg_track_t tracks[BG_MAX_TRACKS];
} bg_aebs_t;

typedef struct {
    int32_t refused;
    int32_t started;
    uint32_t clock_us;
    int32_t demand_mmps2;
    int32_t boost_kpa;
    bg_aebs_t aebs;
    bg_assist_t assist;
    bg_calibration_t calibration;
} bg_core_t;

/*
 * Validates the calibration, copies it and resets the core. Call it again to start afresh.
 *
 * Returns 0, or the position (from 1) of the first field of bg_calibration_t that is out of
 * bounds; *bounds then says what that field may be. After a refusal bg_step is still safe to call:
 * it never warns or brakes, and reports both functions as failed. No pointer may be null.
 */
int32_t bg_init(bg_core_t *core, const bg_calibration_t *calibration, bg_bounds_t *bounds);

/*
 * Advances the core to now_us and writes every field of *output.
 *
 * Only the low 30 bits of now_us count, so a clock that wraps at 2^30 or 2^32 serves. A late step
 * is taken at its true length. Any input is safe. The time taken is bounded: a new report is judged
 * over the next 10 ms, a track for each millisecond of the step. No pointer may be null, and
 * bg_init must have been called.
 */
void bg_step(bg_core_t *core, uint32_t now_us, const bg_input_t *input, bg_output_t *output);

/*
 * Says why the latest step acted, or did not, for diagnosis. *input is what that step was given.
 * It changes nothing, and a firmware that never calls it can leave out explain.c.
 */
void bg_explain(const bg_core_t *core, const bg_input_t *input, bg_explanation_t *explanation);

/* The release of the compiled core: 10,000 * major + 100 * minor + patch. */
int32_t bg_version(void);

#ifdef __cplusplus
}
#endif

#endif
