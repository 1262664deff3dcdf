/* The filters' gains. They take most of a report's divisions, and change only with its period. */
#include "internal.h"

/* Time constants: of the vehicle's own motion, and of the tracks. */
#define BIAS_MS          8000
#define OWN_DECEL_MS     60
#define RATE_MS          50
#define DECEL_MS         200
#define LATERAL_MS       80
#define LATERAL_SLOPE_MS 250

/* The gain of a low-pass filter with that time constant, for a period above 0. */
static int32_t gain_q(int32_t period_ms, int32_t constant_ms) {
    return (period_ms * BG_ONE_Q) / (period_ms + constant_ms);
}

void bg_gains_update(bg_gains_t *gains, const bg_calibration_t *cal, int32_t period_ms) {
    if (period_ms != gains->period_ms) {
        gains->period_ms = period_ms;
        gains->period_q = bg_seconds_q(period_ms);
        gains->bias_q = gain_q(period_ms, BIAS_MS);
        gains->own_decel_q = gain_q(period_ms, OWN_DECEL_MS);
        gains->sensed_decel_q = gain_q(period_ms, cal->sensor_latency_ms);
        gains->range_q = gain_q(period_ms, BG_RANGE_FILTER_MS);
        gains->rate_q = gain_q(period_ms, RATE_MS);
        gains->decel_per_s_q = (gains->rate_q * 1000) / (period_ms + DECEL_MS);
        gains->lateral_q = gain_q(period_ms, LATERAL_MS);
        gains->lateral_slope_per_s_q = (gains->lateral_q * 1000) / (period_ms + LATERAL_SLOPE_MS);
    }
}
