/* The public functions that run the core. */
#include "internal.h"

#define CLOCK_MASK      0x3FFFFFFFU
#define US_PER_MS       1000U
#define LONGEST_STEP_MS 1000U

/* A Cortex-M0 has no divider. For an ordinary tick, this product and shift divide exactly. */
#define QUICK_BELOW_US 32768U
#define MS_PER_US      67109U
#define MS_PER_US_BITS 26U

/* Whole milliseconds since the last step. The rest is carried over, so no time is lost. */
static int32_t elapsed_ms(bg_core_t *core, uint32_t now_us) {
    uint32_t whole_ms;

    if (core->started == 0) {
        core->started = 1;
        core->clock_us = now_us;
    }
    const uint32_t passed_us = (now_us - core->clock_us) & CLOCK_MASK;
    if (passed_us < QUICK_BELOW_US) {
        whole_ms = (passed_us * MS_PER_US) >> MS_PER_US_BITS;
        core->clock_us += whole_ms * US_PER_MS;
    } else {
        core->clock_us = now_us - (passed_us % US_PER_MS);
        whole_ms = passed_us / US_PER_MS;
        whole_ms = (whole_ms < LONGEST_STEP_MS) ? whole_ms : LONGEST_STEP_MS;
    }
    return (int32_t)whole_ms;
}

/*
 * Volatile, or the compiler would make the loop below a call of memset. Frama-C must not see that:
 * it would take the state for hardware, which forgets what is written to it.
 */
#ifdef __FRAMAC__
typedef unsigned char state_byte_t;
#else
typedef volatile unsigned char state_byte_t;
#endif

static void clear(bg_core_t *core) {
    state_byte_t *bytes = (state_byte_t *)core;

    /*@ loop unroll 1536; */
    for (uint32_t i = 0U; i < sizeof(*core); i++) {
        bytes[i] = 0U;
    }
}

int32_t bg_version(void) {
    static const int32_t parts[3] = {BG_VERSION_MAJOR, BG_VERSION_MINOR, BG_VERSION_PATCH};

    return (parts[0] * 10000) + (parts[1] * 100) + parts[2];
}

int32_t bg_init(bg_core_t *core, const bg_calibration_t *calibration, bg_bounds_t *bounds) {
    clear(core);
    const int32_t refused = bg_calibration_accept(&core->calibration, calibration, bounds);

    if (refused != 0) {
        core->refused = 1;
        core->calibration.aebs_fitted = 0;
        core->calibration.bas_category = BG_BAS_NONE;
    }
    bg_assist_reset(&core->assist);
    bg_aebs_start(&core->aebs);
    return refused;
}

void bg_step(bg_core_t *core, uint32_t now_us, const bg_input_t *input, bg_output_t *output) {
    const bg_calibration_t *cal = &core->calibration;
    int32_t boost_kpa = 0;
    bg_signals_t now;

    bg_signals_read(&now, input, elapsed_ms(core, now_us));
    output->aebs_failed = core->refused;
    output->bas_failed = core->refused;
    if ((cal->aebs_fitted != 0) && !bg_aebs_step(&core->aebs, cal, &now, input)) {
        output->aebs_failed = 1;
    }
    if (cal->bas_category == BG_BAS_NONE) {
        /* Nothing is fitted, so nothing can fail. */
    } else if (!now.pedal_valid || !now.motion_valid) {
        output->bas_failed = 1;
        bg_assist_reset(&core->assist);
    } else if (input->bas_enabled == 0) {
        bg_assist_reset(&core->assist);
    } else {
        boost_kpa = bg_assist_step(&core->assist, cal, &now, core->aebs.phases.phase);
    }
    bg_arbitrate(core, &now, boost_kpa, output);
}
