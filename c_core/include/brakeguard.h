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

typedef struct {
    int32_t bas_category;
    int32_t aebs_fitted;
    int32_t width_mm;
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

typedef struct {
    int32_t unused;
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
 * is taken at its true length. Any input is safe. The time taken is bounded, and is longest on a
 * step that reads a new report. No pointer may be null, and bg_init must have been called.
 */
void bg_step(bg_core_t *core, uint32_t now_us, const bg_input_t *input, bg_output_t *output);

#ifdef __cplusplus
}
#endif

#endif
