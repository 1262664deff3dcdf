#include "sim.h"

#include <math.h>

#define RADIANS (SIM_PI / 180.0)

/* A radar measures the range rate directly, but has to derive the lateral rate. */
#define LATERAL_RATE_NOISINESS 2.0

/* SplitMix64, as a number above 0 and up to 1. */
static double uniform(sim_radar_t *radar) {
    uint64_t z = radar->random += UINT64_C(0x9E3779B97F4A7C15);
    z = (z ^ (z >> 30)) * UINT64_C(0xBF58476D1CE4E5B9);
    z = (z ^ (z >> 27)) * UINT64_C(0x94D049BB133111EB);
    return ldexp((double)(((z ^ (z >> 31)) >> 11) + 1), -53);
}

static double gaussian(sim_radar_t *radar) {
    const double radius = sqrt(-2.0 * log(uniform(radar)));
    return radius * cos(2.0 * SIM_PI * uniform(radar));
}

/* A noisy reading on the radar's steps, in thousandths, and on the signal table's step of 0.01. */
static int32_t reading(sim_radar_t *radar, double value, double noise, double step, int32_t most) {
    const double stepped = round((value + noise * gaussian(radar)) / step) * step;
    return (int32_t)fmin(fmax(10.0 * round(stepped * 100.0), -most), most);
}

static int in_view(const sim_model_t *model, const sim_view_t *view) {
    const double nearest_side = fmax(fabs(view->lateral_m) - view->half_span_m, 0.0);

    return view->range_m > 0.0 && view->range_m <= model->radar_reach_m &&
           fabs(view->lateral_m) * 1000.0 <= BG_MAX_LATERAL_MM &&
           atan2(nearest_side, view->range_m) <= model->radar_half_angle_deg * RADIANS;
}

static bg_object_t measure(sim_radar_t *radar, const sim_model_t *model, const sim_view_t *view) {
    const double noise_m = model->radar_noise_m;
    const double noise_mps = model->radar_noise_mps;
    const double sideways_m = hypot(noise_m, view->range_m * model->radar_noise_deg * RADIANS);
    bg_object_t object = {.id = (int32_t)view->id, .object_class = (int32_t)view->object_class};

    /* Statements, since an initialiser would leave the order of the draws to the compiler. */
    object.range_mm = reading(radar, view->range_m, noise_m, model->radar_step_m, BG_MAX_RANGE_MM);
    object.range_mm = object.range_mm < 0 ? 0 : object.range_mm;
    object.range_rate_mmps = reading(radar, view->range_rate_mps, noise_mps, model->radar_step_mps,
                                     BG_MAX_RANGE_RATE_MMPS);
    object.lateral_mm =
        reading(radar, view->lateral_m, sideways_m, model->radar_step_m, BG_MAX_LATERAL_MM);
    object.lateral_rate_mmps =
        reading(radar, view->lateral_rate_mps, LATERAL_RATE_NOISINESS * noise_mps,
                model->radar_step_mps, BG_MAX_LATERAL_RATE_MMPS);
    return object;
}

void sim_radar_report(sim_radar_t *radar, const sim_model_t *model, const sim_scene_t *scene,
                      const sim_view_t *views, bg_input_t *input) {
    input->object_count = 0;
    for (int32_t i = 0; i < BG_MAX_OBJECTS; i++) {
        input->objects[i] = (bg_object_t){0};
        if (i < scene->count && in_view(model, &views[i]) && !sim_scene_hides(scene, views, i)) {
            input->objects[input->object_count++] = measure(radar, model, &views[i]);
        }
    }
    /* The first gap is longer by a random share, so that the reports' phase differs by seed. */
    radar->due_s += model->radar_period_s * (input->sensor_frame == 0 ? 1.0 + uniform(radar) : 1.0);
    input->sensor_frame++;
}
