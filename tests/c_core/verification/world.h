/* Random drives for the core: plausible enough to be believed, and spoiled in every field. */
#ifndef WORLD_H
#define WORLD_H

#include "brakeguard.h"

typedef struct {
    double range_m;
    double speed_mps;
    double decel_mps2;
    double lateral_m;
    double across_mps;
    int32_t object_class;
} thing_t;

typedef struct {
    uint64_t random;
    int wild;           /* speeds, ranges and turns go to the ends of what the core takes */
    int32_t spoil_odds; /* one input in so many has a field overwritten */
    int32_t tick_us;
    int32_t report_us;
    int32_t since_report_us;
    int32_t noise_mm;
    double speed_mps;
    double pedal_mm;
    double pedal_mmps;
    thing_t things[BG_MAX_OBJECTS];
    bg_input_t sensed;

    bg_calibration_t calibration;
    uint32_t now_us;
    bg_input_t input;
} world_t;

/* Draws a drive and its calibration, which now and then is one that the core refuses. */
void world_start(world_t *world, uint64_t seed);

/* Moves `now_us` and `input` on by a step, under the core's latest demand. */
void world_step(world_t *world, int32_t demand_mmps2);

#endif
