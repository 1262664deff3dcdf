/* The gate for scalar inputs: a value beyond its range is zeroed, and makes its group invalid. */
#include "internal.h"

#define LONGEST_TICK_MS 10

static int32_t checked(int32_t value, int32_t magnitude, bool *valid) {
    int32_t result = 0;

    if ((value >= -magnitude) && (value <= magnitude)) {
        result = value;
    } else {
        *valid = false;
    }
    return result;
}

void bg_signals_read(bg_signals_t *now, const bg_input_t *input, int32_t elapsed_ms) {
    now->elapsed_ms = elapsed_ms;
    now->sample_ms = bg_min(elapsed_ms, LONGEST_TICK_MS);

    now->pedal_valid = input->pedal_valid != 0;
    now->force_n = checked(input->pedal_force_n, BG_MAX_PEDAL_FORCE_N, &now->pedal_valid);
    now->travel_um = checked(input->pedal_travel_um, BG_MAX_PEDAL_TRAVEL_UM, &now->pedal_valid);

    now->motion_valid = input->motion_valid != 0;
    now->speed_mmps = checked(input->speed_mmps, BG_MAX_SPEED_MMPS, &now->motion_valid);
    now->yaw_rate_mdps = checked(input->yaw_rate_mdps, BG_MAX_YAW_RATE_MDPS, &now->motion_valid);
    now->decel_known = input->decel_mmps2 != BG_UNKNOWN;
    now->decel_mmps2 = 0;
    if (now->decel_known) {
        now->decel_mmps2 = checked(input->decel_mmps2, BG_MAX_DECEL_MMPS2, &now->motion_valid);
    }

    now->controls_valid = input->controls_valid != 0;
    now->accelerator_pct =
        checked(input->accelerator_pct, BG_MAX_ACCELERATOR_PCT, &now->controls_valid);
    now->steering_deg = checked(input->steering_deg, BG_MAX_STEERING_DEG, &now->controls_valid);
    now->indicator = input->indicator != 0;

    now->sensor_valid = (input->sensor_valid != 0) && (input->object_count >= 0) &&
                        (input->object_count <= BG_MAX_OBJECTS);
}
