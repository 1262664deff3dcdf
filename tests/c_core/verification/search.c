/*
 * Searches random drives for a step that breaks one of the core's safety properties.
 *
 *     search FIRST_SEED DRIVES
 *
 * It prints how often it reached each situation, and a digest of every output, as JSON. A broken
 * property ends it with status 1 and the drive's seed; `search SEED 1` repeats that drive.
 */
#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "world.h"

#define STEPS_PER_DRIVE 2000
#define CLOCK_MASK      0x3FFFFFFFU

/* A step as the caller sees it. The properties know nothing of the core's state. */
typedef struct {
    const bg_calibration_t *cal;
    const bg_input_t *input;
    bool refused;
    bg_output_t before;
    bg_output_t out;
    int64_t inhibited_us; /* for how long the AEBS has been off, failed or overridden */
} step_t;

typedef struct {
    long steps, refusals, warnings, brakings, holds, boosts;
    long switched_off, failures, overrides; /* each in mid-braking */
    long ramps_ended;
    uint64_t digest;
} tally_t;

static bool within(int32_t value, int32_t most) {
    return value >= 0 && value <= most;
}

static bool is_off(const step_t *step) {
    return step->refused || !step->cal->aebs_fitted || !step->input->aebs_enabled;
}

/* The inputs count too, in case the core does not own up to a fault. */
static bool has_failed(const step_t *step) {
    const bg_input_t *input = step->input;

    return step->out.aebs_failed || !input->motion_valid || !input->controls_valid ||
           !input->sensor_valid;
}

static bool is_inhibited(const step_t *step) {
    return is_off(step) || has_failed(step) || step->out.overridden;
}

static int32_t warning_modes(const bg_output_t *out) {
    return out->warning_acoustic + out->warning_haptic + out->warning_optical;
}

static bool never_reduces_braking(const step_t *step) {
    return step->out.brake_demand_mmps2 >= 0 && step->out.boost_pressure_kpa >= 0;
}

static bool stays_in_range(const step_t *step) {
    const bg_output_t *out = &step->out;
    const int32_t flags = out->bas_active | out->warning_acoustic | out->warning_haptic |
                          out->warning_optical | out->overridden | out->bas_failed |
                          out->aebs_failed;

    return within(out->brake_demand_mmps2, step->refused ? 0 : step->cal->brake_demand_mmps2) &&
           within(out->boost_pressure_kpa, step->refused ? 0 : step->cal->bas_boost_kpa) &&
           within(flags, 1) && within(out->phase, BG_PHASE_RELEASE) &&
           within(out->threat_range_mm, BG_UNKNOWN) && within(out->threat_ttc_ms, BG_UNKNOWN) &&
           within(out->needed_decel_mmps2, BG_UNKNOWN);
}

/* No warning, and a demand that only falls, at least as the ramp does from full braking. */
static bool lets_go_when_inhibited(const step_t *step) {
    const int64_t ramped_ms = step->inhibited_us / 1000;
    const int64_t left =
        step->cal->brake_demand_mmps2 - step->cal->release_mmps2_per_ms * ramped_ms;
    const int32_t demand = step->out.brake_demand_mmps2;

    return !is_inhibited(step) ||
           (warning_modes(&step->out) == 0 && demand <= step->before.brake_demand_mmps2 &&
            (demand == 0 || demand <= left));
}

static bool warns_when_braking(const step_t *step) {
    const bool brakes = step->out.phase == BG_PHASE_BRAKING ||
                        step->out.brake_demand_mmps2 > step->before.brake_demand_mmps2;

    return !brakes || warning_modes(&step->out) == 3;
}

static const char *broken_property(const step_t *step) {
    return !never_reduces_braking(step)    ? "the driver's braking is reduced"
           : !stays_in_range(step)         ? "an output is out of range"
           : !lets_go_when_inhibited(step) ? "a demand while off, failed or overridden"
           : !warns_when_braking(step)     ? "emergency braking without a warning"
                                           : NULL;
}

static bool enters(const step_t *step, int32_t phase) {
    return step->out.phase == phase && step->before.phase != phase;
}

static void count(tally_t *tally, const step_t *step) {
    const bool was_braking = step->before.phase == BG_PHASE_BRAKING;
    uint32_t words[sizeof step->out / sizeof(uint32_t)];

    tally->steps++;
    tally->warnings += enters(step, BG_PHASE_WARNING);
    tally->brakings += enters(step, BG_PHASE_BRAKING);
    tally->holds += enters(step, BG_PHASE_HOLD);
    tally->boosts += step->out.boost_pressure_kpa && !step->before.boost_pressure_kpa;
    tally->switched_off += was_braking && is_off(step);
    tally->failures += was_braking && has_failed(step);
    tally->overrides += was_braking && step->out.overridden;
    tally->ramps_ended +=
        is_inhibited(step) && step->before.brake_demand_mmps2 && !step->out.brake_demand_mmps2;
    memcpy(words, &step->out, sizeof words);
    for (size_t i = 0; i < sizeof words / sizeof words[0]; i++) {
        tally->digest = (tally->digest ^ words[i]) * 0x100000001B3U;
    }
}

static bool survives(uint64_t seed, tally_t *tally) {
    world_t world;
    bg_core_t core;
    bg_bounds_t bounds;
    step_t step = {.cal = &world.calibration, .input = &world.input};

    world_start(&world, seed);
    memset(&core, (int)(seed % 256U), sizeof core);
    step.refused = bg_init(&core, &world.calibration, &bounds) != 0;
    tally->refusals += step.refused;
    for (int i = 0; i < STEPS_PER_DRIVE; i++) {
        const uint32_t before_us = world.now_us;
        step.before = step.out;
        world_step(&world, step.before.brake_demand_mmps2);
        memset(&step.out, 0xA5, sizeof step.out);
        bg_step(&core, world.now_us, &world.input, &step.out);

        const uint32_t passed_us = (world.now_us - before_us) & CLOCK_MASK;
        /* A longer step counts for 1 s, and may lose the part of a ms that was carried over. */
        step.inhibited_us += passed_us < 1000000U ? passed_us : 999000U;
        step.inhibited_us *= is_inhibited(&step);
        const char *broken = broken_property(&step);
        if (broken != NULL) {
            fprintf(stderr, "seed %" PRIu64 ", step %d: %s\n", seed, i, broken);
            return false;
        }
        count(tally, &step);
    }
    return true;
}

int main(int argc, char **argv) {
    tally_t tally = {0};

    if (argc != 3) {
        fputs("usage: search FIRST_SEED DRIVES\n", stderr);
        return 2;
    }
    const uint64_t first = strtoull(argv[1], NULL, 10);
    const uint64_t drives = strtoull(argv[2], NULL, 10);
    for (uint64_t seed = first; seed - first < drives; seed++) {
        if (!survives(seed, &tally)) {
            return 1;
        }
    }
    printf("{\"steps\": %ld, \"refusals\": %ld, \"warnings\": %ld, \"brakings\": %ld, "
           "\"holds\": %ld, \"boosts\": %ld, \"switched_off\": %ld, \"failures\": %ld, "
           "\"overrides\": %ld, \"ramps_ended\": %ld, \"digest\": \"%016" PRIx64 "\"}\n",
           tally.steps, tally.refusals, tally.warnings, tally.brakings, tally.holds, tally.boosts,
           tally.switched_off, tally.failures, tally.overrides, tally.ramps_ended, tally.digest);
    return 0;
}
