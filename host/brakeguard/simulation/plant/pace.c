#include "sim.h"

#include <math.h>

/*
 * A vehicle that has left the recorded motion returns to it gently: within about ten seconds, at
 * a speed that differs from the recorded one by a tenth at most, and without braking.
 */
#define RETURN_PER_S     0.1
#define RETURN_SHARE     0.1
#define SPEED_GAIN_PER_S 1.0
#define SPEEDING_UP_MPS2 1.5
#define COASTING_MPS2    0.5

/* Further behind than this, or slower by this, the vehicle has been held up. */
#define HELD_UP_M   0.5
#define HELD_UP_MPS 0.1

/* Once held up, it doesn't speed up towards what is this much slower than the recorded vehicle. */
#define SLOWER_MPS 1.0

static double clamped(double value, double least, double most) {
    return fmin(fmax(value, least), most);
}

double sim_pace_step(sim_pace_t *pace, const sim_curve_t *speed_kmh, double time_s,
                     double distance_m, double speed_mps) {
    const double recorded = sim_level(speed_kmh, time_s) / 3.6;
    const double next = sim_level(speed_kmh, time_s + SIM_STEP_S) / 3.6;
    const double behind_m = pace->recorded_m - distance_m;
    const double most = RETURN_SHARE * recorded;
    const double wanted = recorded + clamped(RETURN_PER_S * behind_m, -most, most);
    const double returning =
        clamped(SPEED_GAIN_PER_S * (wanted - speed_mps), -COASTING_MPS2, SPEEDING_UP_MPS2);
    const double acceleration = (next - recorded) / SIM_STEP_S + returning;
    const int held_up = behind_m > HELD_UP_M || recorded - speed_mps > HELD_UP_MPS;
    const int blocked =
        pace->slowest_ahead_mps < fmin(recorded, speed_mps + 2.0 * SLOWER_MPS) - SLOWER_MPS;

    pace->recorded_m += (recorded + next) / 2.0 * SIM_STEP_S;
    const int withheld = sim_held(&pace->withheld, time_s) != 0.0;
    const int kept_back = (held_up && blocked) || (withheld && speed_mps >= next);
    return clamped(acceleration, withheld ? 0.0 : -INFINITY, kept_back ? 0.0 : INFINITY);
}
