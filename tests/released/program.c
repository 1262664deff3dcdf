/* Written against release 0.1.0, and never edited to suit a later one. */
#include <stdio.h>

#include "brakeguard.h"
#include "car.h"

int main(void) {
    bg_input_t in = {.aebs_enabled = 1, .motion_valid = 1, .controls_valid = 1, .sensor_valid = 1};
    bg_output_t out = {0};
    bg_bounds_t bounds;
    bg_core_t core;

    if (bg_init(&core, &CAR, &bounds) != 0) {
        return 2;
    }
    in.speed_mmps = 20000;
    in.object_count = 1;
    for (int32_t ms = 0; (ms < 5000) && (out.brake_demand_mmps2 == 0); ms += 2) {
        in.sensor_frame = ms / 50; /* the radar reports at 20 Hz */
        in.objects[0] = (bg_object_t){.range_mm = 100000 - (20 * ms), .range_rate_mmps = -20000};
        bg_step(&core, (uint32_t)ms * 1000U, &in, &out);
    }
    printf("brakes at %ld mm\n", (long)out.threat_range_mm);
    return (out.brake_demand_mmps2 > 0) ? 0 : 1;
}
