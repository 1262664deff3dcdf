/*
 * Every use of the core that brakeguard.h allows, for Frama-C's Eva: bg_init on uninitialised
 * memory with any calibration, then any number of steps and explanations, with any clock and input.
 * A "split" has Eva follow cases one by one. It leaves none out.
 */
#include <stdbool.h>

#include "__fc_builtin.h"
#include "state.h"

static void check_ranges(const bg_output_t *out) {
    /*@ check every_output_is_written: \initialized(out); */
    /*@ check braking_is_never_reduced:
          out->brake_demand_mmps2 >= 0 && out->boost_pressure_kpa >= 0; */
    /*@ check brakes_in_range:
          out->brake_demand_mmps2 <= 15000 && out->boost_pressure_kpa <= 20000; */
    /*@ check flags_in_range:
          0 <= out->bas_active <= 1 && 0 <= out->overridden <= 1 &&
          0 <= out->bas_failed <= 1 && 0 <= out->aebs_failed <= 1 &&
          0 <= out->warning_acoustic <= 1 && 0 <= out->warning_haptic <= 1 &&
          0 <= out->warning_optical <= 1; */
    /*@ check display_in_range:
          BG_PHASE_IDLE <= out->phase <= BG_PHASE_RELEASE &&
          0 <= out->threat_range_mm <= BG_UNKNOWN && 0 <= out->threat_ttc_ms <= BG_UNKNOWN &&
          0 <= out->needed_decel_mmps2 <= BG_UNKNOWN; */
}

static void check_aebs(const bg_output_t *out, bool off, bool was_released) {
    /*@ check inhibited_aebs_stays_released:
          (off || out->aebs_failed || out->overridden) && was_released ==>
          out->brake_demand_mmps2 == 0; */
    /*@ check inhibited_aebs_asks_for_nothing:
          off || out->aebs_failed || out->overridden ==>
          out->phase == BG_PHASE_IDLE || out->phase == BG_PHASE_RELEASE; */
    /*@ check braking_comes_with_every_warning:
          out->phase == BG_PHASE_BRAKING ==>
          out->warning_acoustic && out->warning_haptic && out->warning_optical; */
}

static void step(bg_core_t *core, bool has_aebs) {
    const bool switched_off = Frama_C_nondet(0, 1);
    bg_input_t input;
    bg_output_t out;

    /*@ split switched_off; */
    /*@ split core->demand_mmps2 == 0; */
    /*@ split core->aebs.phases.overridden; */
    const bool was_released = core->demand_mmps2 == 0;
    if (core->aebs.phases.overridden) {
        core->aebs.phases.phase = BG_PHASE_IDLE;
    }
    Frama_C_make_unknown((char *)&input, sizeof input);
    if (switched_off) {
        input.aebs_enabled = 0;
    }
    bg_step(core, Frama_C_unsigned_int_interval(0, UINT32_MAX), &input, &out);

    check_ranges(&out);
    check_aebs(&out, switched_off || !has_aebs, was_released);
    /* This is what allows the next step to set the phase above. */
    /*@ assert state_in_range:
          core->aebs.phases.overridden ==> core->aebs.phases.phase == BG_PHASE_IDLE; */
}

static void explain(const bg_core_t *core) {
    bg_explanation_t explanation;
    bg_input_t input;

    Frama_C_make_unknown((char *)&input, sizeof input);
    bg_explain(core, &input, &explanation);
}

static void widen(bg_core_t *core, bool has_aebs) {
    widen_bas(core);
    if (has_aebs) {
        widen_aebs(core);
    }
}

/* bg_explain cannot change the state, so one call on every state that steps can reach will do. */
static void steps(bg_core_t *core, bool has_aebs) {
    /*@ assert state_in_range: core->aebs.phases.overridden == 0; */
    while (Frama_C_nondet(0, 1)) {
        widen(core, has_aebs);
        step(core, has_aebs);
    }
    widen(core, has_aebs);
    explain(core);
}

void any_use(void) {
    bg_calibration_t calibration;
    bg_bounds_t bounds;
    bg_core_t core;

    (void)bg_version();
    Frama_C_make_unknown((char *)&calibration, sizeof calibration);
    if (bg_init(&core, &calibration, &bounds) != 0) {
        steps(&core, false);
    } else {
        /*@ split core.calibration.aebs_fitted; */
        steps(&core, core.calibration.aebs_fitted);
    }
}
