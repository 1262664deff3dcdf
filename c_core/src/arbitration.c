/*
 * The one place where outputs are made. Brake assist adds pressure and the AEBS asks for a least
 * deceleration. Neither is ever negative, so neither can take away from the driver or the other.
 */
#include "internal.h"

static int32_t wanted_demand(const bg_phases_t *phases, const bg_calibration_t *cal) {
    const int32_t held_mmps2 = (phases->phase == BG_PHASE_HOLD) ? cal->hold_demand_mmps2 : 0;

    return (phases->phase == BG_PHASE_BRAKING) ? cal->brake_demand_mmps2 : held_mmps2;
}

/* Braking brings every mode on at once, however short the warning has been. */
static int32_t warns(const bg_phases_t *phases, int32_t delay_ms) {
    return bg_flag((phases->phase == BG_PHASE_BRAKING) ||
                   ((phases->phase == BG_PHASE_WARNING) && (phases->phase_ms >= delay_ms)));
}

void bg_arbitrate(bg_core_t *core, const bg_signals_t *now, int32_t wanted_kpa,
                  bg_output_t *output) {
    const bg_calibration_t *cal = &core->calibration;
    const bg_phases_t *phases = &core->aebs.phases;
    const bg_threat_t *threat = &core->aebs.threat;

    /* The demand comes at once, since the brakes are slow enough. Both outputs leave on a ramp. */
    core->demand_mmps2 = bg_max(wanted_demand(phases, cal),
                                core->demand_mmps2 - (cal->release_mmps2_per_ms * now->elapsed_ms));
    core->boost_kpa =
        bg_clamp(wanted_kpa, core->boost_kpa - (cal->bas_fall_kpa_per_ms * now->elapsed_ms),
                 core->boost_kpa + (cal->bas_rise_kpa_per_ms * now->elapsed_ms));

    output->brake_demand_mmps2 = core->demand_mmps2;
    output->boost_pressure_kpa = core->boost_kpa;
    output->bas_active = core->assist.active;
    output->warning_acoustic = warns(phases, cal->acoustic_delay_ms);
    output->warning_haptic = warns(phases, cal->haptic_delay_ms);
    output->warning_optical = warns(phases, cal->optical_delay_ms);
    output->overridden = phases->overridden;
    output->phase = ((phases->phase == BG_PHASE_IDLE) && (core->demand_mmps2 > 0))
                        ? BG_PHASE_RELEASE
                        : phases->phase;
    output->threat_range_mm = threat->range_mm;
    output->threat_ttc_ms = threat->ttc_ms;
    output->needed_decel_mmps2 = threat->needed_mmps2;
}
