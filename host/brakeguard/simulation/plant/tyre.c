#include "sim.h"

#include <math.h>

#define AIR_DENSITY_KGPM3 1.2

/* The shape factor of Pacejka's curve. With it, a locked wheel keeps about 80 % of the grip. */
#define SHAPE 1.5

/* Slip is undefined at rest, so its equation never sees a lower speed than this. */
#define CRAWL_MPS 1.0

double sim_resistance(const sim_model_t *model, double speed_mps) {
    const double drag_n = 0.5 * AIR_DENSITY_KGPM3 * model->drag_area_m2 * speed_mps * speed_mps;
    return model->rolling_resistance * SIM_GRAVITY + drag_n / model->mass_kg;
}

/* The deceleration that the tyres give at a slip, and its slope against slip. */
static double traction(const sim_model_t *model, double slip, double *slope) {
    const double stiffness = tan(SIM_PI / (2.0 * SHAPE)) / model->peak_slip;
    const double peak = model->grip * SIM_GRAVITY;
    const double scaled = stiffness * slip;
    const double angle = SHAPE * atan(scaled);

    *slope = peak * cos(angle) * SHAPE * stiffness / (1.0 + scaled * scaled);
    return peak * sin(angle);
}

void sim_motion_step(sim_motion_t *motion, const sim_model_t *model, double brake_n,
                     double drive_mps2) {
    double slope;
    const double tyres = traction(model, motion->slip, &slope);
    const double decel = tyres + sim_resistance(model, motion->speed_mps) - drive_mps2;
    const double speed = fmax(motion->speed_mps - decel * SIM_STEP_S, 0.0);

    /* Below the peak the wheel settles within a step, so that side is integrated implicitly. */
    const double inertia = model->wheel_inertia_share;
    const double rim_decel = (brake_n / model->mass_kg - tyres) / inertia;
    const double step = SIM_STEP_S / fmax(speed, CRAWL_MPS);
    const double growth = rim_decel - (1.0 - motion->slip) * motion->decel_mps2;
    const double slip = motion->slip + step * growth / (1.0 + step * fmax(slope, 0.0) / inertia);

    /* At rest the tyres hold whatever the brakes do, without sliding. */
    motion->slip = fmin(fmax(slip, 0.0), speed > 0.0 ? 1.0 : model->peak_slip);
    motion->decel_mps2 = (motion->speed_mps - speed) / SIM_STEP_S;
    motion->speed_mps = speed;
}
