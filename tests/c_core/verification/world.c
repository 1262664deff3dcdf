#include "world.h"

#include <string.h>

#define COUNT(array) ((int32_t)(sizeof(array) / sizeof((array)[0])))

/* SplitMix64, so that a seed gives the same drive everywhere. */
static uint32_t bits(world_t *world) {
    uint64_t z = world->random += 0x9E3779B97F4A7C15U;

    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9U;
    z = (z ^ (z >> 27)) * 0x94D049BB133111EBU;
    return (uint32_t)(z >> 32);
}

static int one_in(world_t *world, int32_t odds) {
    return bits(world) % (uint32_t)odds == 0U;
}

static int32_t between(world_t *world, int32_t least, int32_t most) {
    return least + (int32_t)(bits(world) % (uint32_t)(most - least + 1));
}

/* The ends of a range are where arithmetic breaks, so they come up half of the time. */
static int32_t edgy(world_t *world, int32_t least, int32_t most) {
    const int32_t end = one_in(world, 2) ? least : most;

    return one_in(world, 2) ? end : between(world, least, most);
}

/* A value in metres, from a usual range in millimetres or, on a wild drive, from the widest. */
static double drawn(world_t *world, int32_t least, int32_t most, int32_t widest) {
    const int wide = world->wild && one_in(world, 3);

    return (wide ? edgy(world, least < 0 ? -widest : 0, widest) : between(world, least, most)) /
           1e3;
}

static int32_t hostile(world_t *world) {
    static const int32_t limits[] = {0,
                                     BG_MAX_OBJECTS,
                                     BG_UNKNOWN,
                                     BG_MAX_SPEED_MMPS,
                                     BG_MAX_DECEL_MMPS2,
                                     BG_MAX_YAW_RATE_MDPS,
                                     BG_MAX_PEDAL_FORCE_N,
                                     BG_MAX_PEDAL_TRAVEL_UM,
                                     BG_MAX_ACCELERATOR_PCT,
                                     BG_MAX_STEERING_DEG,
                                     BG_MAX_RANGE_MM,
                                     BG_MAX_RANGE_RATE_MMPS,
                                     BG_MAX_LATERAL_MM,
                                     INT32_MAX - 1};
    const int32_t limit = limits[between(world, 0, COUNT(limits) - 1)];
    const int32_t near = limit + between(world, -1, 1);

    if (one_in(world, 4)) {
        return one_in(world, 3) ? INT32_MIN : (int32_t)bits(world);
    }
    return one_in(world, 2) ? near : -near;
}

/* The public structs are rows of int32_t, so a field can be picked by its position. */
static void set_field(void *fields, int32_t position, int32_t value) {
    memcpy((char *)fields + (size_t)position * sizeof value, &value, sizeof value);
}

static void spoil(world_t *world, void *fields, size_t size) {
    const int32_t position = between(world, 0, (int32_t)(size / sizeof(int32_t)) - 1);

    set_field(fields, position, hostile(world));
}

/* Each refusal names a field and its bounds, so the core itself says what may be drawn. */
static void calibrate(world_t *world) {
    bg_calibration_t *cal = &world->calibration;
    bg_core_t core;
    bg_bounds_t bounds;
    int32_t refused;

    memset(cal, 0xFF, sizeof *cal);
    cal->aebs_fitted = !one_in(world, 20);
    while ((refused = bg_init(&core, cal, &bounds)) != 0) {
        set_field(cal, refused - 1, edgy(world, bounds.least, bounds.most));
    }
    if (one_in(world, 30)) {
        spoil(world, cal, sizeof *cal);
    }
}

static void place(world_t *world, thing_t *thing) {
    thing->range_m = drawn(world, 500, 90000, BG_MAX_RANGE_MM);
    thing->speed_mps = one_in(world, 2) ? 0 : drawn(world, -6000, 35000, BG_MAX_RANGE_RATE_MMPS);
    thing->decel_mps2 = 0;
    thing->lateral_m = drawn(world, -5000, 5000, BG_MAX_LATERAL_MM);
    thing->across_mps = one_in(world, 2) ? 0 : drawn(world, -3000, 3000, BG_MAX_LATERAL_RATE_MMPS);
    thing->object_class = between(world, BG_CLASS_UNKNOWN, BG_CLASS_BICYCLE);
}

void world_start(world_t *world, uint64_t seed) {
    memset(world, 0, sizeof *world);
    world->random = seed;
    world->wild = one_in(world, 3);
    world->spoil_odds = edgy(world, 3, 20000);
    world->tick_us = edgy(world, 1000, 10000);
    world->report_us = one_in(world, 8) ? between(world, 0, 420000) : between(world, 20000, 100000);
    world->noise_mm = edgy(world, 0, 300);
    world->now_us = bits(world);
    world->speed_mps = drawn(world, -2000, 45000, BG_MAX_SPEED_MMPS);
    world->sensed.object_count = between(world, 0, BG_MAX_OBJECTS);
    for (int32_t i = 0; i < BG_MAX_OBJECTS; i++) {
        place(world, &world->things[i]);
    }
    calibrate(world);
}

static uint32_t step_us(world_t *world) {
    if (one_in(world, 2000)) {
        return one_in(world, 4) ? bits(world) : (uint32_t)edgy(world, 0, 450000);
    }
    return (uint32_t)(world->tick_us + between(world, -200, 200));
}

/* A switch or a group's validity: mostly on, and off for long enough to end a ramp. */
static void flicker(world_t *world, int32_t *flag) {
    if (one_in(world, *flag ? 6000 : 100)) {
        *flag = !*flag;
    }
}

static void drive(world_t *world, double step_s) {
    bg_input_t *sensed = &world->sensed;

    if (one_in(world, 150)) {
        world->pedal_mmps = one_in(world, 2) ? -500 : between(world, 0, 2500);
    }
    world->pedal_mm += world->pedal_mmps * step_s;
    world->pedal_mm = world->pedal_mm < 0 ? 0 : world->pedal_mm > 250 ? 250 : world->pedal_mm;
    sensed->pedal_travel_um = (int32_t)(world->pedal_mm * 1e3);
    sensed->pedal_force_n = (int32_t)(world->pedal_mm * (world->wild ? 8 : 2));
    if (one_in(world, 400)) {
        sensed->accelerator_pct = edgy(world, 0, BG_MAX_ACCELERATOR_PCT);
    }
    if (one_in(world, 1000)) {
        sensed->steering_deg = (int32_t)(1e3 * drawn(world, -60, 60, BG_MAX_STEERING_DEG));
    }
    if (one_in(world, 1500)) {
        sensed->indicator = !sensed->indicator;
    }
    if (one_in(world, 500)) {
        const double yaw_dps = drawn(world, -8000, 8000, BG_MAX_YAW_RATE_MDPS);
        sensed->yaw_rate_mdps = one_in(world, 2) ? 0 : (int32_t)(1e3 * yaw_dps);
    }
}

static double slowed(double speed_mps, double decel_mps2, double step_s) {
    const double after_mps = speed_mps - decel_mps2 * step_s;

    return speed_mps <= 0 ? speed_mps : after_mps < 0 ? 0 : after_mps;
}

static void move(world_t *world, thing_t *thing, double step_s) {
    if (one_in(world, 1000)) {
        thing->decel_mps2 = drawn(world, -3000, 10000, 20000);
    }
    thing->speed_mps = slowed(thing->speed_mps, thing->decel_mps2, step_s);
    thing->range_m += (thing->speed_mps - world->speed_mps) * step_s;
    thing->lateral_m += thing->across_mps * step_s;
    if (thing->range_m < -1 || thing->range_m > 310 || one_in(world, 3000)) {
        place(world, thing);
    }
}

static int32_t measured(world_t *world, double value) {
    return (int32_t)(value * 1e3) + between(world, -world->noise_mm, world->noise_mm);
}

/* Now and then an object freezes, takes another id, or comes with no lateral rate. */
static void report(world_t *world) {
    world->sensed.sensor_frame++;
    if (one_in(world, 40)) {
        world->sensed.object_count = between(world, 0, BG_MAX_OBJECTS);
    }
    for (int32_t i = 0; i < BG_MAX_OBJECTS; i++) {
        const thing_t *thing = &world->things[i];
        bg_object_t *object = &world->sensed.objects[i];
        if (!one_in(world, 30)) {
            object->range_mm = measured(world, thing->range_m);
            object->range_rate_mmps = measured(world, thing->speed_mps - world->speed_mps);
            object->lateral_mm = measured(world, thing->lateral_m);
            object->lateral_rate_mmps = i % 2 ? BG_UNKNOWN : measured(world, thing->across_mps);
            object->id = one_in(world, 20) ? hostile(world) : i;
            object->object_class = thing->object_class;
        }
    }
}

void world_step(world_t *world, int32_t demand_mmps2) {
    bg_input_t *sensed = &world->sensed;
    int32_t *const flags[] = {&sensed->bas_enabled,    &sensed->aebs_enabled,
                              &sensed->pedal_valid,    &sensed->motion_valid,
                              &sensed->controls_valid, &sensed->sensor_valid};
    const uint32_t clock_us = step_us(world);
    const int32_t moved_us = clock_us < 500000U ? (int32_t)clock_us : 500000;
    const double step_s = moved_us / 1e6;
    const double decel_mps2 = demand_mmps2 / 1e3 + world->pedal_mm / 100;

    for (int32_t i = 0; i < COUNT(flags); i++) {
        *flags[i] |= sensed->sensor_frame == 0;
        flicker(world, flags[i]);
    }
    drive(world, step_s);
    world->speed_mps = slowed(world->speed_mps, decel_mps2, step_s);
    sensed->speed_mmps = (int32_t)(world->speed_mps * 1e3);
    sensed->decel_mmps2 = world->tick_us % 2 ? BG_UNKNOWN : measured(world, decel_mps2);
    for (int32_t i = 0; i < BG_MAX_OBJECTS; i++) {
        move(world, &world->things[i], step_s);
    }
    world->since_report_us += moved_us;
    if (world->since_report_us >= world->report_us) {
        world->since_report_us = 0;
        report(world);
    }
    world->now_us += clock_us;
    world->input = *sensed;
    while (one_in(world, world->spoil_odds)) {
        spoil(world, &world->input, sizeof world->input);
    }
}
