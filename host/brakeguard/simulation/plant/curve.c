#include "sim.h"

/* The index of the last knot up to `at`, or 0. */
static int32_t knot_before(const sim_curve_t *curve, double at) {
    int32_t low = 0;
    int32_t high = curve->count;

    while (high - low > 1) {
        const int32_t middle = low + (high - low) / 2;
        if (curve->knots[middle].at <= at) {
            low = middle;
        } else {
            high = middle;
        }
    }
    return low;
}

double sim_held(const sim_curve_t *curve, double at) {
    return curve->knots[knot_before(curve, at)].value;
}

double sim_level(const sim_curve_t *curve, double at) {
    const int32_t index = knot_before(curve, at);
    const sim_knot_t *from = &curve->knots[index];

    if (index + 1 == curve->count || at <= from->at) {
        return from->value;
    }
    const sim_knot_t *to = from + 1;
    return from->value + (to->value - from->value) * (at - from->at) / (to->at - from->at);
}
