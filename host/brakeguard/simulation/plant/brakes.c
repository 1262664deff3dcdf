#include "sim.h"

#include <math.h>

/* Past its knee the booster adds nothing more, and only the foot raises the pressure. */
#define BOOSTER_RATIO 5.0

/* The ABS dumps at this multiple of the tyre's peak slip, to this share of the pressure or less. */
#define DUMP_SLIP  1.5
#define DUMP_SHARE 0.75
/* Building the pressure up again is this much slower than dumping it. */
#define REAPPLY_SLOWNESS  8.0
#define ABS_MIN_SPEED_MPS 1.0

double sim_pedal_pressure(const sim_model_t *model, double force_n) {
    const double boosted = fmax(force_n - model->pedal_free_n, 0.0) * model->booster_kpa_per_n;
    const double excess = fmax(boosted - model->booster_knee_kpa, 0.0);
    return boosted - excess + excess / BOOSTER_RATIO;
}

double sim_pedal_force(const sim_model_t *model, double pressure_kpa) {
    const double excess = fmax(pressure_kpa - model->booster_knee_kpa, 0.0);
    const double boosted = pressure_kpa - excess + excess * BOOSTER_RATIO;
    return model->pedal_free_n + boosted / model->booster_kpa_per_n;
}

double sim_pressure_for(const sim_model_t *model, double decel_mps2, double speed_mps) {
    const double braked =
        decel_mps2 * (1.0 + model->wheel_inertia_share) - sim_resistance(model, speed_mps);
    return fmax(braked, 0.0) * model->mass_kg / model->brake_n_per_kpa;
}

void sim_brakes_supply(sim_brakes_t *brakes, const sim_model_t *model, double driver_kpa,
                       double boost_kpa, double demand_kpa) {
    const double wanted = fmax(driver_kpa + boost_kpa, demand_kpa);
    const double pumped = brakes->supplied_kpa + model->auto_build_kpa_per_s * SIM_STEP_S;

    brakes->supplied_kpa = fmin(fmax(driver_kpa, fmin(wanted, pumped)), model->max_pressure_kpa);
    brakes->line_kpa += (brakes->supplied_kpa - brakes->line_kpa) * SIM_STEP_S /
                        (model->pressure_lag_s + SIM_STEP_S);
}

static sim_valve_t next_valve(const sim_brakes_t *brakes, const sim_model_t *model, double slip) {
    const int locking = slip > DUMP_SLIP * model->peak_slip && slip >= brakes->last_slip;

    if (locking) {
        return SIM_VALVE_DUMP;
    }
    switch (brakes->valve) {
    case SIM_VALVE_DUMP:
        return brakes->wheel_kpa > DUMP_SHARE * brakes->locking_kpa ? SIM_VALVE_DUMP
                                                                    : SIM_VALVE_HOLD;
    case SIM_VALVE_HOLD:
        return slip > model->peak_slip ? SIM_VALVE_HOLD : SIM_VALVE_REAPPLY;
    case SIM_VALVE_REAPPLY:
        return brakes->wheel_kpa < brakes->line_kpa ? SIM_VALVE_REAPPLY : SIM_VALVE_OPEN;
    default:
        return SIM_VALVE_OPEN;
    }
}

double sim_brakes_modulate(sim_brakes_t *brakes, const sim_model_t *model, double slip,
                           double speed_mps) {
    const sim_valve_t valve =
        speed_mps < ABS_MIN_SPEED_MPS ? SIM_VALVE_OPEN : next_valve(brakes, model, slip);
    const double share = SIM_STEP_S / model->abs_dump_s;

    if (valve == SIM_VALVE_DUMP && brakes->valve != SIM_VALVE_DUMP) {
        brakes->locking_kpa = brakes->wheel_kpa;
    }
    if (valve == SIM_VALVE_OPEN) {
        brakes->wheel_kpa = brakes->line_kpa;
    } else if (valve == SIM_VALVE_DUMP) {
        brakes->wheel_kpa -= brakes->wheel_kpa * share;
    } else if (valve == SIM_VALVE_REAPPLY) {
        brakes->wheel_kpa += brakes->locking_kpa * share / REAPPLY_SLOWNESS;
    }
    brakes->wheel_kpa = fmin(brakes->wheel_kpa, brakes->line_kpa);
    brakes->valve = valve;
    brakes->last_slip = slip;
    return brakes->wheel_kpa * model->brake_n_per_kpa;
}
