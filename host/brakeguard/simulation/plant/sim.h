/*
 * The simulated world: a vehicle, its driver, the objects around it and its radar, in steps of 1
 * ms. Positions are on the ground plane, with x ahead of the vehicle's start and y to its left.
 */
#ifndef SIM_H
#define SIM_H

#include "batch.h"

#define SIM_STEP_S  0.001
#define SIM_GRAVITY 9.81
#define SIM_PI      3.14159265358979323846

/* How far back the world remembers, which bounds the pedal's dead time and the radar's latency. */
#define SIM_MEMORY_MS 512

/* The longest that the world runs ahead of the ECU, and so the least automatic dead time. */
#define SIM_EXCHANGE_MS 10

/* The [model] table of a vehicle file, and the mass as loaded. vehicles/car.toml explains each. */
typedef struct {
    double mass_kg;
    double assist_from_n; /* category A as the driver knows it, to press for a deceleration */
    double assist_kpa_per_n;
    double length_m;
    double wheel_inertia_share;
    double rolling_resistance;
    double drag_area_m2;
    double steering_deg_m;
    double pedal_mm_per_n;
    double pedal_free_n;
    double booster_kpa_per_n;
    double booster_knee_kpa;
    double max_pressure_kpa;
    double pedal_dead_time_s;
    double auto_dead_time_s;
    double auto_build_kpa_per_s;
    double pressure_lag_s;
    double brake_n_per_kpa;
    double grip;
    double peak_slip;
    double road_grip;
    double abs_dump_s;
    double radar_period_s;
    double radar_latency_s;
    double radar_reach_m;
    double radar_half_angle_deg;
    double radar_step_m;
    double radar_step_mps;
    double radar_noise_m;
    double radar_noise_mps;
    double radar_noise_deg;
    double radar_ghosts_per_s;
    double radar_dropouts_per_s;
    double radar_clutter_per_km;
} sim_model_t;

/* ---- brakes.c: from the pedal and the ECU's outputs to the force on the wheels ---- */

typedef enum { SIM_VALVE_OPEN, SIM_VALVE_DUMP, SIM_VALVE_HOLD, SIM_VALVE_REAPPLY } sim_valve_t;

typedef struct {
    double supplied_kpa; /* what the booster and the pump push towards */
    double line_kpa;     /* ahead of the ABS valves */
    double wheel_kpa;    /* behind them */
    double locking_kpa;  /* at which the wheel last began to lock */
    double last_slip;
    sim_valve_t valve;
} sim_brakes_t;

/* The booster's pressure at a pedal force, and the reverse. */
double sim_pedal_pressure(const sim_model_t *model, double force_n);
double sim_pedal_force(const sim_model_t *model, double pressure_kpa);

/* The pressure that slows the vehicle by decel_mps2, if the tyres allow it. */
double sim_pressure_for(const sim_model_t *model, double decel_mps2, double speed_mps);

/* Builds line pressure from commands whose dead time has passed. */
void sim_brakes_supply(sim_brakes_t *brakes, const sim_model_t *model, double driver_kpa,
                       double boost_kpa, double demand_kpa);

/* Works the ABS valves, and returns the brakes' force at the tyres in N. */
double sim_brakes_modulate(sim_brakes_t *brakes, const sim_model_t *model, double slip,
                           double speed_mps);

/* ---- tyre.c: one wheel that stands for all, and the body that it slows ---- */

typedef struct {
    double speed_mps;
    double decel_mps2;
    double slip; /* 0 rolling, 1 locked */
} sim_motion_t;

/* The deceleration that air and rolling resistance cause. */
double sim_resistance(const sim_model_t *model, double speed_mps);

void sim_motion_step(sim_motion_t *motion, const sim_model_t *model, double brake_n,
                     double drive_mps2);

/* ---- curve.c ---- */

typedef struct {
    double at;
    double value;
} sim_knot_t;

/* Knots in rising order. The first and last values hold beyond the ends. */
typedef struct {
    const sim_knot_t *knots;
    int32_t count;
} sim_curve_t;

/* A curve's value, held from the last knot or on a straight line to the next. */
double sim_held(const sim_curve_t *curve, double at);
double sim_level(const sim_curve_t *curve, double at);

/* ---- pace.c: moving as a recorded vehicle did, and returning to that after an intervention ----
 */

typedef struct {
    sim_curve_t withheld;     /* 1 while the recorded vehicle's slowing was not its driver's */
    double recorded_m;        /* how far the recorded vehicle has come */
    double slowest_ahead_mps; /* of the objects in the lane; infinite with none */
} sim_pace_t;

/* The acceleration for this step. */
double sim_pace_step(sim_pace_t *pace, const sim_curve_t *speed_kmh, double time_s,
                     double distance_m, double speed_mps);

/* ---- driver.c: a script of controls, and the little that the driver decides ---- */

/*
 * The fields of scenario.Driver. Travel and steering may have no knots: the model gives them. The
 * curvature's knots are at distances along the path, in place of times.
 */
typedef struct {
    sim_curve_t speed_kmh;
    sim_curve_t curvature_per_m;
    sim_curve_t pedal_force_n;
    sim_curve_t pedal_travel_mm;
    sim_curve_t accelerator_pct;
    sim_curve_t steering_deg;
    sim_curve_t indicator;
    sim_curve_t ignition;
    sim_curve_t aebs_button;
    double reaction_s;
    double reaction_mps2;
    double release_s;
    int32_t recorded;
} sim_script_t;

typedef struct {
    double pedal_force_n;
    double pedal_travel_mm;
    double accelerator_pct;
    double steering_deg;
    double indicator;
    double ignition;
    double aebs_button;
} sim_controls_t;

typedef struct {
    sim_script_t script;
    sim_controls_t controls;
    double drive_mps2;
    double curvature_per_m;
    double own_force_n; /* on the pedal, beyond the script */
    double warned_s;    /* when the first warning came; infinite until then */
    double braked_s;    /* the same for the AEBS's braking, which ends the chase of the speed */
} sim_driver_t;

void sim_driver_step(sim_driver_t *driver, const sim_model_t *model, double time_s,
                     double distance_m, double speed_mps);

/* ---- scene.c: where the objects are, as seen from the bumper ---- */

/* The middle of the front bumper. */
typedef struct {
    double x_m;
    double y_m;
    double heading_rad;
    double speed_mps; /* along the vehicle's axis */
    double swing_mps; /* to its left */
    double yaw_rate_radps;
} sim_pose_t;

/* An object's centre. It is absent from a waypoint whose x_m is NaN until the next one. */
typedef struct {
    double time_s;
    double x_m;
    double y_m;
    double vx_mps;
    double vy_mps;
    double heading_rad;
    double id;
    double object_class;
} sim_waypoint_t;

/* A rectangle on a path. Beyond either end of the path it keeps its velocity. */
typedef struct {
    const sim_waypoint_t *path;
    int32_t count;
    double length_m;
    double width_m;
} sim_actor_t;

typedef struct {
    double x_m;
    double y_m;
} sim_point_t;

typedef struct {
    sim_actor_t actors[BG_MAX_OBJECTS];
    int32_t count;
    const sim_point_t *clutter; /* which only the radar sees */
    int32_t clutter_count;
} sim_scene_t;

/* An object in the vehicle's frame, as in the run format. All is NaN while it is absent. */
typedef struct {
    double range_m;
    double range_rate_mps;
    double lateral_m;
    double lateral_rate_mps;
    double id;
    double object_class;
    double turned_rad; /* its heading, less the vehicle's */
    double half_depth_m;
    double half_span_m;
} sim_view_t;

/* Writes a view of each of the scene's actors. */
void sim_scene_view(const sim_scene_t *scene, const sim_pose_t *pose, double time_s,
                    sim_view_t *views);

/* The view of something small that stands at `point`. */
sim_view_t sim_point_view(const sim_point_t *point, const sim_pose_t *pose);

/* Whether another actor stands between the bumper and the near face of actor `index`. */
int32_t sim_scene_hides(const sim_scene_t *scene, const sim_view_t *views, int32_t index);

/* ---- radar.c ---- */

#define SIM_MAX_GHOSTS 2

typedef struct {
    sim_point_t place;
    int32_t id;
    int32_t reports; /* that it is still in; 0 marks a free slot */
} sim_ghost_t;

/* Noise and flaws have a generator each, so that adding a flaw leaves the noise as it was. */
typedef struct {
    uint64_t noise; /* the seed, at first */
    uint64_t flaws;
    double due_s; /* of the next report */
    double lost_until_s[BG_MAX_OBJECTS];
    sim_ghost_t ghosts[SIM_MAX_GHOSTS];
} sim_radar_t;

/* Puts the next report into `input`. The pose and the time are already late by the latency. */
void sim_radar_report(sim_radar_t *radar, const sim_model_t *model, const sim_scene_t *scene,
                      const sim_pose_t *pose, double time_s, bg_input_t *input);

/* ---- loop.c ---- */

/* The true state at one instant, by the names of the run format. */
typedef struct {
    double speed_kmh;
    double decel_mps2;
    double yaw_rate_dps;
    double brake_pressure_kpa;
    double abs_active;
    double road_grip;
    double sensor_frame;
    sim_controls_t controls;
    sim_view_t objects[BG_MAX_OBJECTS];
} sim_row_t;

typedef struct {
    sim_pose_t pose;
    double driver_kpa;
} sim_moment_t;

/* The caller zeroes it, fills the first block, the driver's script, `withheld` and the radar's
 * seeds. */
typedef struct {
    sim_model_t model;
    sim_scene_t scene;
    double pivot_m;        /* from the bumper back to the point that follows the driver's path */
    sim_curve_t road_grip; /* what the ECU is told; 0 for nothing */
    int64_t tick_ms;
    int64_t row_ms;
    int64_t least_ms;      /* from here on, the run ends soon after its outcome is settled */
    int64_t end_tick;      /* the latest end, which the world then brings forward */
    sim_row_t *rows;       /* room for one every row_ms until end_tick */
    ecu_change_t *changes; /* room for one a tick */

    sim_driver_t driver;
    sim_pace_t pace;
    sim_radar_t radar;
    sim_brakes_t brakes;
    sim_motion_t motion;
    sim_pose_t pose;
    double distance_m;
    sim_moment_t memory[SIM_MEMORY_MS];
    ecu_sample_t sensed;
    ecu_change_t acting; /* the ECU's outputs, as late as the automatic dead time makes them */
    int64_t tick;
    int64_t row_count;
    int64_t change_count;
    int64_t acted_count;
} sim_world_t;

void sim_start(sim_world_t *world);

/*
 * Runs the world for one exchange, or to until_tick if that is sooner, writes a sample for each
 * tick and returns their number. The ECU's answer must be added to `changes` before the next call.
 * An output acts exactly one dead time after its tick, so no result depends on where an exchange
 * ends. `samples` needs room for SIM_EXCHANGE_MS.
 */
int64_t sim_advance(sim_world_t *world, int64_t until_tick, ecu_sample_t *samples);

/* Runs the world and the bare core together to the end. */
void sim_run_core(sim_world_t *world, batch_t *batch);

#endif
