/*
 * The one place where outputs are made. Brake assist adds pressure and the AEBS asks for a least
 * deceleration. Neither is ever negative, so neither can take away from the driver or the other.
 */
#include "internal.h"

/* The demand comes at once, since the brakes are slow enough, and leaves on a ramp. */
static void ramp_demand(bg_core_t *core, const bg_signals_t *now, int32_t wanted_mmps2) {
    const int32_t fall_mmps2 = core->calibration.release_mmps2_per_ms * now->elapsed_ms;

    core->demand_mmps2 = bg_max(wanted_mmps2, core->demand_mmps2 - fall_mmps2);
}

static void ramp_boost(bg_core_t *core, const bg_signals_t *now, int32_t wanted_kpa) {
    const int32_t fall_kpa = core->calibration.bas_fall_kpa_per_ms * now->elapsed_ms;
    const int32_t rise_kpa = core->calibration.bas_rise_kpa_per_ms * now->elapsed_ms;

    core->boost_kpa = bg_clamp(wanted_kpa, core->boost_kpa - fall_kpa, core->boost_kpa + rise_kpa);
}

static void sound(bg_output_t *output, bool acoustic, bool haptic, bool optical) {
    output->warning_acoustic = bg_flag(acoustic);
    output->warning_haptic = bg_flag(haptic);
    output->warning_optical = bg_flag(optical);
}

static void express_phase(bg_core_t *core, const bg_signals_t *now, bg_output_t *output) {
    const bg_calibration_t *cal = &core->calibration;
    const bg_phases_t *phases = &core->aebs.phases;
    int32_t wanted_mmps2 = 0;

    output->phase = phases->phase;
    sound(output, false, false, false);
    if (phases->phase == BG_PHASE_IDLE) {
        /* Nothing to ask for. */
    } else if (phases->phase == BG_PHASE_WARNING) {
        sound(output, phases->phase_ms >= cal->acoustic_delay_ms,
              phases->phase_ms >= cal->haptic_delay_ms, phases->phase_ms >= cal->optical_delay_ms);
    } else if (phases->phase == BG_PHASE_BRAKING) {
        /* Braking brings every mode on at once, however short the warning has been. */
        sound(output, true, true, true);
        wanted_mmps2 = bg_phases_demand_mmps2(phases, cal);
    } else {
        wanted_mmps2 = cal->hold_demand_mmps2;
    }
    if (core->demand_mmps2 != wanted_mmps2) {
        ramp_demand(core, now, wanted_mmps2);
        if ((phases->phase == BG_PHASE_IDLE) && (core->demand_mmps2 > 0)) {
            output->phase = BG_PHASE_RELEASE;
        }
    }
    output->brake_demand_mmps2 = core->demand_mmps2;
    output->overridden = phases->overridden;
}

void bg_arbitrate(bg_core_t *core, const bg_signals_t *now, int32_t wanted_kpa,
                  bg_output_t *output) {
    const bg_threat_t *threat = &core->aebs.threat;

    if (core->boost_kpa != wanted_kpa) {
        ramp_boost(core, now, wanted_kpa);
    }
    output->boost_pressure_kpa = core->boost_kpa;
    output->bas_active = core->assist.active;
    express_phase(core, now, output);
    output->threat_range_mm = threat->range_mm;
    output->threat_ttc_ms = threat->ttc_ms;
    output->needed_decel_mmps2 = threat->needed_mmps2;
}
