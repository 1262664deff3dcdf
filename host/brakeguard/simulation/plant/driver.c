#include "sim.h"

#include <math.h>

#define SPEED_GAIN_PER_S   1.0
#define MAX_DRIVE_MPS2     4.0
#define ENGINE_BRAKE_MPS2  0.5
#define HOLDING_MPS2       1.5
#define PEDAL_STROKE_MM    150.0
#define CALM_PEDAL_MMPS    100.0
#define ALARMED_PEDAL_MMPS 250.0

/*
 * The acceleration that keeps to the script's speed. An overruled driver just holds the foot
 * still, and doesn't drive off again.
 */
static double wanted_acceleration(const sim_driver_t *driver, const sim_model_t *model,
                                  double time_s, double speed_mps) {
    const double planned = sim_level(&driver->script.speed_kmh, time_s) / 3.6;
    const double next = sim_level(&driver->script.speed_kmh, time_s + SIM_STEP_S) / 3.6;
    const double slope = (next - planned) / SIM_STEP_S;
    const int overruled = isfinite(driver->braked_s);

    if (next <= 0.0) {
        return -fmax(HOLDING_MPS2, SPEED_GAIN_PER_S * speed_mps);
    }
    if (overruled && speed_mps <= 0.0) {
        return 0.0;
    }
    if (overruled) {
        return slope + sim_resistance(model, planned) - sim_resistance(model, speed_mps);
    }
    return slope + SPEED_GAIN_PER_S * (planned - speed_mps);
}

/* Moves the foot towards the force that slows the vehicle by decel_mps2, or off the pedal for 0. */
static void press(sim_driver_t *driver, const sim_model_t *model, double decel_mps2,
                  double speed_mps, double pedal_mmps) {
    const double pressure = sim_pressure_for(model, decel_mps2, speed_mps);
    const double unassisted = pressure > 0.0 ? sim_pedal_force(model, pressure) : 0.0;
    const double assist =
        model->assist_kpa_per_n / (model->assist_kpa_per_n + model->booster_kpa_per_n);
    const double force = unassisted - assist * fmax(unassisted - model->assist_from_n, 0.0);
    const double most = pedal_mmps / model->pedal_mm_per_n * SIM_STEP_S;

    driver->own_force_n += fmin(fmax(force - driver->own_force_n, -most), most);
}

static void set_controls(sim_driver_t *driver, const sim_model_t *model, double time_s,
                         double scripted_n) {
    const sim_script_t *script = &driver->script;
    const int own = driver->own_force_n > fmax(scripted_n, 0.0);
    const double force = own ? driver->own_force_n : scripted_n;

    driver->controls = (sim_controls_t){
        .pedal_force_n = force,
        .pedal_travel_mm = own || script->pedal_travel_mm.count == 0
                               ? fmin(fmax(force, 0.0) * model->pedal_mm_per_n, PEDAL_STROKE_MM)
                               : sim_level(&script->pedal_travel_mm, time_s),
        .accelerator_pct = own ? 0.0 : sim_level(&script->accelerator_pct, time_s),
        .steering_deg = script->steering_deg.count == 0
                            ? driver->curvature_per_m * model->steering_deg_m
                            : sim_level(&script->steering_deg, time_s),
        .indicator = sim_held(&script->indicator, time_s),
        .ignition = sim_held(&script->ignition, time_s),
        .aebs_button = sim_held(&script->aebs_button, time_s),
    };
}

void sim_driver_step(sim_driver_t *driver, const sim_model_t *model, double time_s,
                     double distance_m, double speed_mps) {
    const sim_script_t *script = &driver->script;
    const double scripted_n = sim_level(&script->pedal_force_n, time_s);
    const double wanted = wanted_acceleration(driver, model, time_s, speed_mps);
    const int coasting = time_s >= fmin(driver->warned_s, driver->braked_s) + script->release_s;
    const double drive = coasting ? 0.0 : wanted + sim_resistance(model, speed_mps);

    if (script->reaction_mps2 > 0.0 && time_s >= driver->warned_s + script->reaction_s) {
        press(driver, model, script->reaction_mps2, speed_mps, ALARMED_PEDAL_MMPS);
    } else if (!script->recorded) {
        const int slowing = drive < -ENGINE_BRAKE_MPS2 && scripted_n <= model->pedal_free_n;
        press(driver, model, slowing ? -wanted : 0.0, speed_mps, CALM_PEDAL_MMPS);
    }
    driver->curvature_per_m =
        sim_level(&script->curvature_per_m, distance_m + speed_mps * SIM_STEP_S / 2.0);
    set_controls(driver, model, time_s, scripted_n);
    if (coasting) {
        driver->controls.accelerator_pct = 0.0;
    }

    const int braking = driver->controls.pedal_force_n > model->pedal_free_n;
    driver->drive_mps2 = braking ? 0.0 : fmin(fmax(drive, -ENGINE_BRAKE_MPS2), MAX_DRIVE_MPS2);
}
