#include "sim.h"

#include <math.h>

/* How long a run goes on once its outcome is settled. */
#define AFTERMATH_MS 500

#define HALF_LANE_M 2.0

static int64_t milliseconds(double seconds) {
    return (int64_t)llround(seconds * 1000.0);
}

static sim_moment_t *remembered(sim_world_t *world, int64_t ms) {
    return &world->memory[(ms + SIM_MEMORY_MS) % SIM_MEMORY_MS];
}

void sim_start(sim_world_t *world) {
    const double speed = world->driver.script.speed_kmh.knots[0].value / 3.6;

    world->motion.speed_mps = speed;
    world->pose.speed_mps = speed;
    world->driver.warned_s = INFINITY;
    world->driver.braked_s = INFINITY;
    world->pace.slowest_ahead_mps = INFINITY;
    for (int64_t ms = -SIM_MEMORY_MS; ms < 0; ms++) {
        remembered(world, ms)->pose =
            (sim_pose_t){.x_m = speed * (double)ms * SIM_STEP_S, .speed_mps = speed};
    }
    world->sensed.input = (bg_input_t){
        .bas_enabled = 1,
        .aebs_enabled = 1,
        .pedal_valid = 1,
        .motion_valid = 1,
        .controls_valid = 1,
        .sensor_valid = 1,
    };
}

/* Lets the outputs act whose dead time is over. */
static void obey(sim_world_t *world, int64_t ms) {
    const int64_t sent_ms = ms - milliseconds(world->model.auto_dead_time_s);
    const ecu_change_t *acting = &world->acting;

    while (world->acted_count < world->change_count &&
           world->changes[world->acted_count].tick * world->tick_ms <= sent_ms) {
        world->acting = world->changes[world->acted_count++];
        const double sent_s = (double)(acting->tick * world->tick_ms) * SIM_STEP_S;
        if (acting->brake_demand_mmps2 > 0) {
            world->driver.braked_s = fmin(world->driver.braked_s, sent_s);
        }
        if (acting->warning_acoustic || acting->warning_haptic || acting->warning_optical) {
            world->driver.warned_s = fmin(world->driver.warned_s, sent_s);
        }
    }
}

static void steer_and_press(sim_world_t *world, int64_t ms) {
    sim_driver_step(&world->driver, &world->model, (double)ms * SIM_STEP_S, world->distance_m,
                    world->pose.speed_mps);
    world->pose.yaw_rate_radps = world->driver.curvature_per_m * world->pose.speed_mps;
    world->pose.swing_mps = world->pose.yaw_rate_radps * world->pivot_m;
    *remembered(world, ms) = (sim_moment_t){
        world->pose, sim_pedal_pressure(&world->model, world->driver.controls.pedal_force_n)};
}

/* The recorded motion holds, unless the brakes, worked by the ECU, slow the vehicle more. */
static void move_as_recorded(sim_world_t *world, int64_t ms, double brake_n) {
    const double time_s = (double)ms * SIM_STEP_S;
    const double before = world->motion.speed_mps;
    const double wanted = sim_pace_step(&world->pace, &world->driver.script.speed_kmh, time_s,
                                        world->distance_m, before);
    const double paced = fmax(before + wanted * SIM_STEP_S, 0.0);
    const int pressed = world->driver.controls.pedal_force_n > world->model.pedal_free_n;
    const int braked = world->acting.brake_demand_mmps2 > 0 ||
                       world->acting.boost_pressure_kpa > 0 ||
                       (pressed && sim_held(&world->pace.withheld, time_s) != 0.0);
    sim_motion_t *motion = &world->motion;

    sim_motion_step(motion, &world->model, brake_n, 0.0);
    motion->speed_mps = braked ? fmin(motion->speed_mps, paced) : paced;
    motion->decel_mps2 = (before - motion->speed_mps) / SIM_STEP_S;
}

static void move(sim_world_t *world, int64_t ms) {
    const sim_model_t *model = &world->model;
    const double demand = world->acting.brake_demand_mmps2 / 1000.0;
    const double driver_kpa =
        remembered(world, ms - milliseconds(model->pedal_dead_time_s))->driver_kpa;
    sim_pose_t *pose = &world->pose;

    sim_brakes_supply(&world->brakes, model, driver_kpa, world->acting.boost_pressure_kpa,
                      sim_pressure_for(model, demand, pose->speed_mps));
    const double brake_n =
        sim_brakes_modulate(&world->brakes, model, world->motion.slip, pose->speed_mps);
    if (world->driver.script.recorded) {
        move_as_recorded(world, ms, brake_n);
    } else {
        sim_motion_step(&world->motion, model, brake_n,
                        demand > 0.0 ? 0.0 : world->driver.drive_mps2);
    }

    const double distance = (pose->speed_mps + world->motion.speed_mps) / 2.0 * SIM_STEP_S;
    const double turn = world->driver.curvature_per_m * distance;
    const double swing = turn * world->pivot_m;
    const double c = cos(pose->heading_rad + turn / 2.0);
    const double s = sin(pose->heading_rad + turn / 2.0);
    world->distance_m += distance;
    pose->x_m += distance * c - swing * s;
    pose->y_m += distance * s + swing * c;
    pose->heading_rad += turn;
    pose->speed_mps = world->motion.speed_mps;
}

/* A value as a whole number of steps, within what its sensor can show. */
static int32_t steps(double value, double step, double least, double most) {
    return (int32_t)lround(fmin(fmax(value, least), most) / step);
}

static void sense(sim_world_t *world, int64_t ms) {
    const sim_controls_t *controls = &world->driver.controls;
    const double yaw_rate_dps = world->pose.yaw_rate_radps * 180.0 / SIM_PI;
    ecu_sample_t *sample = &world->sensed;
    bg_input_t *input = &sample->input;

    sample->tick = world->tick;
    sample->brake_pressure_kpa = 10 * steps(world->brakes.line_kpa, 10, 0, 30000);
    sample->abs_active = world->brakes.valve != SIM_VALVE_OPEN;
    sample->ignition = controls->ignition != 0.0;
    sample->aebs_button = controls->aebs_button != 0.0;
    input->pedal_force_n = steps(controls->pedal_force_n, 1, 0, BG_MAX_PEDAL_FORCE_N);
    input->pedal_travel_um = 100 * steps(controls->pedal_travel_mm, 0.1, 0, 250);
    input->speed_mmps = (int32_t)lround(steps(world->pose.speed_mps * 3.6, 0.01, 0, 400) / 0.36);
    input->decel_mmps2 = 10 * steps(world->motion.decel_mps2, 0.01, -30, 30);
    input->yaw_rate_mdps = 10 * steps(yaw_rate_dps, 0.01, -180, 180);
    input->road_grip_pct = steps(sim_held(&world->road_grip, (double)ms * SIM_STEP_S), 0.01, 0, 2);
    input->accelerator_pct = steps(controls->accelerator_pct, 1, 0, BG_MAX_ACCELERATOR_PCT);
    input->steering_deg =
        steps(controls->steering_deg, 1, -BG_MAX_STEERING_DEG, BG_MAX_STEERING_DEG);
    input->indicator = controls->indicator != 0.0;

    if (ms >= milliseconds(world->radar.due_s)) {
        const int64_t then = ms - milliseconds(world->model.radar_latency_s);
        sim_radar_report(&world->radar, &world->model, &world->scene,
                         &remembered(world, then)->pose, (double)then * SIM_STEP_S, input);
    }
}

/* The vehicle stands, or has hit, passed or stopped closing on every object. */
static int settled(const sim_world_t *world, const sim_row_t *row) {
    int approaching = world->scene.count == 0;

    for (int32_t i = 0; i < world->scene.count; i++) {
        approaching |= row->objects[i].range_m > 0.0 && row->objects[i].range_rate_mps < 0.0;
    }
    return !approaching || row->speed_kmh <= 0.0;
}

static double slowest_ahead_mps(const sim_world_t *world, const sim_row_t *row) {
    double slowest = INFINITY;

    for (int32_t i = 0; i < world->scene.count; i++) {
        const sim_view_t *view = &row->objects[i];
        if (view->range_m > 0.0 && fabs(view->lateral_m) < HALF_LANE_M) {
            slowest = fmin(slowest, world->pose.speed_mps + view->range_rate_mps);
        }
    }
    return slowest;
}

static void record(sim_world_t *world, int64_t ms) {
    sim_row_t *row = &world->rows[world->row_count++];
    const int64_t soon = (ms + AFTERMATH_MS) / world->tick_ms;

    row->speed_kmh = world->pose.speed_mps * 3.6;
    row->decel_mps2 = world->motion.decel_mps2;
    row->yaw_rate_dps = world->pose.yaw_rate_radps * 180.0 / SIM_PI;
    row->brake_pressure_kpa = world->brakes.line_kpa;
    row->abs_active = world->brakes.valve != SIM_VALVE_OPEN;
    row->road_grip = world->sensed.input.road_grip_pct / 100.0;
    row->sensor_frame = world->sensed.input.sensor_frame;
    row->controls = world->driver.controls;
    sim_scene_view(&world->scene, &world->pose, (double)ms * SIM_STEP_S, row->objects);
    world->pace.slowest_ahead_mps = slowest_ahead_mps(world, row);
    if (ms >= world->least_ms && soon < world->end_tick && settled(world, row)) {
        world->end_tick = soon;
    }
}

static void run_tick(sim_world_t *world) {
    const int64_t first = world->tick * world->tick_ms;

    for (int64_t ms = first; ms < first + world->tick_ms; ms++) {
        obey(world, ms);
        steer_and_press(world, ms);
        if (ms == first) {
            sense(world, ms);
        }
        if (ms % world->row_ms == 0) {
            record(world, ms);
        }
        move(world, ms);
    }
    world->tick++;
}

int64_t sim_advance(sim_world_t *world, int64_t until_tick, ecu_sample_t *samples) {
    int64_t count = 0;

    while (count < SIM_EXCHANGE_MS / world->tick_ms && world->tick < until_tick &&
           world->tick < world->end_tick) {
        run_tick(world);
        samples[count++] = world->sensed;
    }
    return count;
}

void sim_run_core(sim_world_t *world, batch_t *batch) {
    ecu_sample_t samples[SIM_EXCHANGE_MS];

    while (world->tick < world->end_tick) {
        const int64_t count = sim_advance(world, world->end_tick, samples);
        world->change_count +=
            batch_run(batch, samples, count, world->tick, &world->changes[world->change_count]);
    }
}
