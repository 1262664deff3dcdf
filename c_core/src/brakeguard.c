/* The two public functions. */
#include "internal.h"

#define CLOCK_MASK      0x3FFFFFFFU
#define US_PER_MS       1000U
#define LONGEST_STEP_MS 1000U

/* Whole milliseconds since the last step. The rest is carried over, so no time is lost. */
static int32_t elapsed_ms(bg_core_t *core, uint32_t now_us) {
    uint32_t whole_ms;

    if (core->started == 0) {
        core->started = 1;
        core->clock_us = now_us;
    }
    whole_ms = ((now_us - core->clock_us) & CLOCK_MASK) / US_PER_MS;
    core->clock_us += whole_ms * US_PER_MS;
    return (int32_t)((whole_ms < LONGEST_STEP_MS) ? whole_ms : LONGEST_STEP_MS);
}

int32_t bg_init(bg_core_t *core, const bg_calibration_t *calibration, bg_bounds_t *bounds) {
    const int32_t refused = bg_calibration_accept(&core->calibration, calibration, bounds);

    core->ready = bg_flag(refused == 0);
    core->started = 0;
    core->clock_us = 0U;
    core->demand_mmps2 = 0;
    core->boost_kpa = 0;
    bg_assist_reset(&core->assist);
    bg_aebs_reset(&core->aebs);
    return refused;
}

void bg_step(bg_core_t *core, uint32_t now_us, const bg_input_t *input, bg_output_t *output) {
    const bg_calibration_t *cal = &core->calibration;
    bool aebs_failed = core->ready == 0;
    bool bas_failed = core->ready == 0;
    int32_t boost_kpa = 0;
    bg_signals_t now;

    bg_signals_read(&now, input, elapsed_ms(core, now_us));
    if ((core->ready != 0) && (cal->aebs_fitted != 0)) {
        aebs_failed = !bg_aebs_step(&core->aebs, cal, &now, input);
    }
    if ((core->ready != 0) && (cal->bas_category != BG_BAS_NONE)) {
        bas_failed = !now.pedal_valid || !now.motion_valid;
        if (bas_failed || (input->bas_enabled == 0)) {
            bg_assist_reset(&core->assist);
        } else {
            boost_kpa =
                bg_assist_step(&core->assist, cal, &now, core->aebs.phases.phase != BG_PHASE_IDLE);
        }
    }
    bg_arbitrate(core, &now, boost_kpa, output);
    output->aebs_failed = bg_flag(aebs_failed);
    output->bas_failed = bg_flag(bas_failed);
}
