/* The gate for scalar inputs: a value beyond its range makes its whole group invalid. */
#include "internal.h"

#define LONGEST_TICK_MS 10

static void read_pedal(bg_signals_t *now, const bg_input_t *input) {
    const int32_t force_n = input->pedal_force_n;
    const int32_t travel_um = input->pedal_travel_um;

    if ((input->pedal_valid != 0) && bg_within(force_n, BG_MAX_PEDAL_FORCE_N) &&
        bg_within(travel_um, BG_MAX_PEDAL_TRAVEL_UM)) {
        now->pedal_valid = true;
        now->force_n = force_n;
        now->travel_um = travel_um;
    } else {
        now->pedal_valid = false;
        now->force_n = 0;
        now->travel_um = 0;
    }
}

static void read_motion(bg_signals_t *now, const bg_input_t *input) {
    const int32_t speed_mmps = input->speed_mmps;
    const int32_t decel_mmps2 = input->decel_mmps2;
    const int32_t yaw_rate_mdps = input->yaw_rate_mdps;

    if ((input->motion_valid != 0) && bg_within(speed_mmps, BG_MAX_SPEED_MMPS) &&
        (bg_within(decel_mmps2, BG_MAX_DECEL_MMPS2) || (decel_mmps2 == BG_UNKNOWN)) &&
        bg_within(yaw_rate_mdps, BG_MAX_YAW_RATE_MDPS)) {
        now->motion_valid = true;
        now->speed_mmps = speed_mmps;
        now->decel_mmps2 = decel_mmps2;
        now->yaw_rate_mdps = yaw_rate_mdps;
    } else {
        now->motion_valid = false;
        now->speed_mmps = 0;
        now->decel_mmps2 = 0;
        now->yaw_rate_mdps = 0;
    }
}

static void read_controls(bg_signals_t *now, const bg_input_t *input) {
    const int32_t accelerator_pct = input->accelerator_pct;
    const int32_t steering_deg = input->steering_deg;

    if ((input->controls_valid != 0) && bg_within(accelerator_pct, BG_MAX_ACCELERATOR_PCT) &&
        bg_within(steering_deg, BG_MAX_STEERING_DEG)) {
        now->controls_valid = true;
        now->accelerator_pct = accelerator_pct;
        now->steering_deg = steering_deg;
        now->indicator = input->indicator != 0;
    } else {
        now->controls_valid = false;
        now->accelerator_pct = 0;
        now->steering_deg = 0;
        now->indicator = false;
    }
}

void bg_signals_read(bg_signals_t *now, const bg_input_t *input, int32_t elapsed_ms) {
    now->elapsed_ms = elapsed_ms;
    now->sample_ms = bg_min(elapsed_ms, LONGEST_TICK_MS);
    read_pedal(now, input);
    read_motion(now, input);
    read_controls(now, input);
    now->sensor_valid = false;
    if ((input->sensor_valid != 0) && (input->object_count >= 0) &&
        (input->object_count <= BG_MAX_OBJECTS)) {
        now->sensor_valid = true;
    }
}
