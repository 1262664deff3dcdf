#include "sim.h"

#include <math.h>

#define RADIANS (SIM_PI / 180.0)

/* A radar measures the range rate directly, but has to derive the lateral rate. */
#define LATERAL_RATE_NOISINESS 2.0

#define LONGEST_DROPOUT_S 0.3

/* A ghost seems to stand on the road ahead or beside it, for one report or for two. */
#define GHOST_NEAREST_M  3.0
#define GHOST_FARTHEST_M 60.0
#define GHOST_ASIDE_M    4.0

/* Ghosts and clutter take their ids in turn from a block each, above those of the actors. */
#define FIRST_CLUTTER_ID 128
#define FIRST_GHOST_ID   192
#define IDS_IN_BLOCK     64

/* SplitMix64, as a number above 0 and up to 1. */
static double uniform(uint64_t *random) {
    uint64_t z = *random += UINT64_C(0x9E3779B97F4A7C15);
    z = (z ^ (z >> 30)) * UINT64_C(0xBF58476D1CE4E5B9);
    z = (z ^ (z >> 27)) * UINT64_C(0x94D049BB133111EB);
    return ldexp((double)(((z ^ (z >> 31)) >> 11) + 1), -53);
}

static double between(uint64_t *random, double least, double most) {
    return least + (most - least) * uniform(random);
}

static double gaussian(uint64_t *random) {
    const double radius = sqrt(-2.0 * log(uniform(random)));
    return radius * cos(2.0 * SIM_PI * uniform(random));
}

/* A noisy reading on the radar's steps, in thousandths, and on the signal table's step of 0.01. */
static int32_t reading(uint64_t *random, double value, double noise, double step, int32_t most) {
    const double stepped = round((value + noise * gaussian(random)) / step) * step;
    return (int32_t)fmin(fmax(10.0 * round(stepped * 100.0), -most), most);
}

static int in_view(const sim_model_t *model, const sim_view_t *view) {
    const double nearest_side = fmax(fabs(view->lateral_m) - view->half_span_m, 0.0);

    return view->range_m > 0.0 && view->range_m <= model->radar_reach_m &&
           fabs(view->lateral_m) * 1000.0 <= BG_MAX_LATERAL_MM &&
           atan2(nearest_side, view->range_m) <= model->radar_half_angle_deg * RADIANS;
}

static bg_object_t measure(uint64_t *random, const sim_model_t *model, const sim_view_t *view) {
    const double noise_m = model->radar_noise_m;
    const double noise_mps = model->radar_noise_mps;
    const double sideways_m = hypot(noise_m, view->range_m * model->radar_noise_deg * RADIANS);
    bg_object_t object = {.id = (int32_t)view->id, .object_class = (int32_t)view->object_class};

    /* Statements, since an initialiser would leave the order of the draws to the compiler. */
    object.range_mm = reading(random, view->range_m, noise_m, model->radar_step_m, BG_MAX_RANGE_MM);
    object.range_mm = object.range_mm < 0 ? 0 : object.range_mm;
    object.range_rate_mmps = reading(random, view->range_rate_mps, noise_mps, model->radar_step_mps,
                                     BG_MAX_RANGE_RATE_MMPS);
    object.lateral_mm =
        reading(random, view->lateral_m, sideways_m, model->radar_step_m, BG_MAX_LATERAL_MM);
    object.lateral_rate_mmps =
        reading(random, view->lateral_rate_mps, LATERAL_RATE_NOISINESS * noise_mps,
                model->radar_step_mps, BG_MAX_LATERAL_RATE_MMPS);
    return object;
}

/* Whether something that happens `per_s` times a second does so in this report. */
static int happens(sim_radar_t *radar, const sim_model_t *model, double per_s) {
    return uniform(&radar->flaws) < per_s * model->radar_period_s;
}

static void add(bg_input_t *input, uint64_t *random, const sim_model_t *model,
                const sim_view_t *view) {
    if (input->object_count < BG_MAX_OBJECTS && in_view(model, view)) {
        input->objects[input->object_count++] = measure(random, model, view);
    }
}

static void add_actors(sim_radar_t *radar, const sim_model_t *model, const sim_scene_t *scene,
                       const sim_pose_t *pose, double time_s, bg_input_t *input) {
    sim_view_t views[BG_MAX_OBJECTS];

    sim_scene_view(scene, pose, time_s, views);
    for (int32_t i = 0; i < scene->count; i++) {
        double *lost_until_s = &radar->lost_until_s[i];
        if (radar->due_s >= *lost_until_s && happens(radar, model, model->radar_dropouts_per_s)) {
            *lost_until_s = radar->due_s + between(&radar->flaws, 0.0, LONGEST_DROPOUT_S);
        }
        if (radar->due_s >= *lost_until_s && !sim_scene_hides(scene, views, i)) {
            add(input, &radar->noise, model, &views[i]);
        }
    }
}

static sim_ghost_t new_ghost(uint64_t *random, const sim_pose_t *pose, int32_t number) {
    const double ahead = between(random, GHOST_NEAREST_M, GHOST_FARTHEST_M);
    const double left = between(random, -GHOST_ASIDE_M, GHOST_ASIDE_M);
    const double c = cos(pose->heading_rad);
    const double s = sin(pose->heading_rad);

    return (sim_ghost_t){
        .place = {pose->x_m + c * ahead - s * left, pose->y_m + s * ahead + c * left},
        .id = FIRST_GHOST_ID + number % IDS_IN_BLOCK,
        .reports = uniform(random) < 0.5 ? 1 : 2,
    };
}

static void add_ghosts(sim_radar_t *radar, const sim_model_t *model, const sim_pose_t *pose,
                       bg_input_t *input) {
    /* A ghost is gone before its slot comes round again. */
    if (happens(radar, model, model->radar_ghosts_per_s)) {
        radar->ghosts[input->sensor_frame % SIM_MAX_GHOSTS] =
            new_ghost(&radar->flaws, pose, input->sensor_frame);
    }
    for (int32_t i = 0; i < SIM_MAX_GHOSTS; i++) {
        sim_ghost_t *ghost = &radar->ghosts[i];
        if (ghost->reports > 0) {
            sim_view_t view = sim_point_view(&ghost->place, pose);
            view.id = ghost->id;
            add(input, &radar->flaws, model, &view);
            ghost->reports--;
        }
    }
}

/* The nearest clutter in view fills the report's free slots. */
static void add_clutter(sim_radar_t *radar, const sim_model_t *model, const sim_scene_t *scene,
                        const sim_pose_t *pose, bg_input_t *input) {
    sim_view_t nearest[BG_MAX_OBJECTS + 1];
    int32_t count = 0;

    for (int32_t i = 0; i < scene->clutter_count; i++) {
        const sim_point_t *post = &scene->clutter[i];
        if (fmax(fabs(post->x_m - pose->x_m), fabs(post->y_m - pose->y_m)) > model->radar_reach_m) {
            continue;
        }
        sim_view_t view = sim_point_view(post, pose);
        view.id = FIRST_CLUTTER_ID + i % IDS_IN_BLOCK;
        if (in_view(model, &view)) {
            int32_t place = count;
            for (; place > 0 && nearest[place - 1].range_m > view.range_m; place--) {
                nearest[place] = nearest[place - 1];
            }
            nearest[place] = view;
            count += count < BG_MAX_OBJECTS;
        }
    }
    for (int32_t i = 0; i < count; i++) {
        add(input, &radar->flaws, model, &nearest[i]);
    }
}

void sim_radar_report(sim_radar_t *radar, const sim_model_t *model, const sim_scene_t *scene,
                      const sim_pose_t *pose, double time_s, bg_input_t *input) {
    input->object_count = 0;
    for (int32_t i = 0; i < BG_MAX_OBJECTS; i++) {
        input->objects[i] = (bg_object_t){0};
    }
    add_actors(radar, model, scene, pose, time_s, input);
    add_ghosts(radar, model, pose, input);
    add_clutter(radar, model, scene, pose, input);
    /* The first gap is longer by a random share, so that the reports' phase differs by seed. */
    radar->due_s +=
        model->radar_period_s * (input->sensor_frame == 0 ? 1.0 + uniform(&radar->noise) : 1.0);
    input->sensor_frame++;
}
