/* What the road gives: as the vehicle estimates it, or as a braking has just shown. */
#include "internal.h"

#define LEAST_GRIP_PCT 10
#define MOST_GRIP_PCT  120

/* Brakes follow a demand to within an eighth. What is missing beyond that, the tyres lack. */
#define FOLLOWED_Q 896

/* The lag of our own deceleration's filter, three times over. */
#define MEASURED_MS 200

/* With less than snow gives, the brakes are not obeying, and that says nothing of the road. */
#define SNOW_MMPS2 2000

void bg_grip_reset(bg_grip_t *grip) {
    grip->told_mmps2 = 0;
    grip->learned_mmps2 = 0;
    grip->demanded_ms = 0;
    grip->peak_mmps2 = 0;
}

/* A demand that the vehicle falls short of, once the brakes have built up, has found the limit. */
static void learn(bg_grip_t *grip, const bg_aebs_t *aebs, const bg_calibration_t *cal) {
    grip->demanded_ms = bg_later(grip->demanded_ms, aebs->gains.period_ms);
    grip->peak_mmps2 = bg_max(grip->peak_mmps2, aebs->motion.decel_mmps2);
    if (grip->demanded_ms >= (cal->brake_delay_ms + MEASURED_MS)) {
        const int32_t expected_mmps2 =
            bg_scale(bg_phases_demand_mmps2(&aebs->phases, cal), FOLLOWED_Q);
        const bool limited =
            (grip->peak_mmps2 >= SNOW_MMPS2) && (grip->peak_mmps2 < expected_mmps2);

        grip->learned_mmps2 = limited ? grip->peak_mmps2 : 0;
    }
}

void bg_grip_update(bg_aebs_t *aebs, const bg_calibration_t *cal, int32_t told_pct) {
    bg_grip_t *grip = &aebs->grip;

    grip->told_mmps2 = 0;
    if ((told_pct >= LEAST_GRIP_PCT) && (told_pct <= MOST_GRIP_PCT)) {
        grip->told_mmps2 = told_pct * BG_MMPS2_PER_GRIP_PCT;
    }
    if (aebs->phases.phase == BG_PHASE_BRAKING) {
        learn(grip, aebs, cal);
    } else {
        grip->demanded_ms = 0;
        grip->peak_mmps2 = 0;
        /* In a replay the brakes do not obey, so what was learned serves this braking only. */
        grip->learned_mmps2 = 0;
    }
}

int32_t bg_grip_mmps2(const bg_grip_t *grip) {
    const bool both = (grip->told_mmps2 != 0) && (grip->learned_mmps2 != 0);

    return both ? bg_min(grip->told_mmps2, grip->learned_mmps2)
                : (grip->told_mmps2 + grip->learned_mmps2);
}
