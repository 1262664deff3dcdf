#include "sim.h"

#include <math.h>

/* The index of the last waypoint at or before time_s, or 0. */
static int32_t waypoint_before(const sim_actor_t *actor, double time_s) {
    int32_t low = 0;
    int32_t high = actor->count;

    while (high - low > 1) {
        const int32_t middle = low + (high - low) / 2;
        if (actor->path[middle].time_s <= time_s) {
            low = middle;
        } else {
            high = middle;
        }
    }
    return low;
}

/* Exact wherever the acceleration between two waypoints is constant. */
static sim_waypoint_t locate(const sim_actor_t *actor, double time_s, double *turn_radps) {
    const int32_t index = waypoint_before(actor, time_s);
    const sim_waypoint_t *to = &actor->path[index + 1 < actor->count ? index + 1 : index];
    sim_waypoint_t at = actor->path[index];
    const double elapsed = time_s - at.time_s;
    const double span = to->time_s - at.time_s;

    if (elapsed < 0.0 || span <= 0.0 || isnan(to->x_m) || to->id != at.id) {
        at.x_m += at.vx_mps * elapsed;
        at.y_m += at.vy_mps * elapsed;
        *turn_radps = 0.0;
        return at;
    }
    const double share = elapsed / span;
    const double sag = elapsed * (1.0 - share) / 2.0;
    at.x_m += (to->x_m - at.x_m) * share - (to->vx_mps - at.vx_mps) * sag;
    at.y_m += (to->y_m - at.y_m) * share - (to->vy_mps - at.vy_mps) * sag;
    at.vx_mps += (to->vx_mps - at.vx_mps) * share;
    at.vy_mps += (to->vy_mps - at.vy_mps) * share;
    *turn_radps = (to->heading_rad - at.heading_rad) / span;
    at.heading_rad += *turn_radps * elapsed;
    return at;
}

static double half_depth(const sim_actor_t *actor, double turned_rad) {
    return (actor->length_m * fabs(cos(turned_rad)) + actor->width_m * fabs(sin(turned_rad))) / 2.0;
}

static sim_view_t view_of(const sim_actor_t *actor, const sim_pose_t *pose, double time_s) {
    double turn_radps;
    const sim_waypoint_t at = locate(actor, time_s, &turn_radps);

    if (isnan(at.x_m)) {
        return (sim_view_t){NAN, NAN, NAN, NAN, NAN, NAN, NAN, NAN, NAN};
    }
    const double c = cos(pose->heading_rad);
    const double s = sin(pose->heading_rad);
    const double ahead = c * (at.x_m - pose->x_m) + s * (at.y_m - pose->y_m);
    const double left = c * (at.y_m - pose->y_m) - s * (at.x_m - pose->x_m);
    const double turned = at.heading_rad - pose->heading_rad;
    const double turning = (turn_radps - pose->yaw_rate_radps) * SIM_STEP_S;
    const double depth = half_depth(actor, turned);
    const double deepening = (half_depth(actor, turned + turning) - depth) / SIM_STEP_S;

    return (sim_view_t){
        .range_m = ahead - depth,
        .range_rate_mps = c * at.vx_mps + s * at.vy_mps - pose->speed_mps +
                          pose->yaw_rate_radps * left - deepening,
        .lateral_m = left,
        .lateral_rate_mps =
            c * at.vy_mps - s * at.vx_mps - pose->swing_mps - pose->yaw_rate_radps * ahead,
        .id = at.id,
        .object_class = at.object_class,
        .turned_rad = turned,
        .half_depth_m = depth,
        .half_span_m = half_depth(actor, turned + SIM_PI / 2.0),
    };
}

void sim_scene_view(const sim_scene_t *scene, const sim_pose_t *pose, double time_s,
                    sim_view_t *views) {
    for (int32_t i = 0; i < scene->count; i++) {
        views[i] = view_of(&scene->actors[i], pose, time_s);
    }
}

sim_view_t sim_point_view(const sim_point_t *point, const sim_pose_t *pose) {
    const sim_waypoint_t standing = {.x_m = point->x_m, .y_m = point->y_m};
    const sim_actor_t actor = {.path = &standing, .count = 1};

    return view_of(&actor, pose, 0.0);
}

/* Narrows `shares` to the part of the line start + share * step that is within `half` of zero. */
static void clip(double start, double step, double half, double shares[2]) {
    if (step != 0.0) {
        const double a = (-half - start) / step;
        const double b = (half - start) / step;
        shares[0] = fmax(shares[0], fmin(a, b));
        shares[1] = fmin(shares[1], fmax(a, b));
    } else if (fabs(start) >= half) {
        shares[1] = -1.0;
    }
}

/* Whether the line from the bumper to a point crosses an actor's outline. */
static int blocks(const sim_actor_t *actor, const sim_view_t *view, double ahead, double left) {
    const double c = cos(view->turned_rad);
    const double s = sin(view->turned_rad);
    const double x = view->range_m + view->half_depth_m;
    const double y = view->lateral_m;
    double shares[2] = {0.0, 1.0};

    clip(-c * x - s * y, c * ahead + s * left, actor->length_m / 2.0, shares);
    clip(s * x - c * y, c * left - s * ahead, actor->width_m / 2.0, shares);
    return shares[0] < shares[1];
}

int32_t sim_scene_hides(const sim_scene_t *scene, const sim_view_t *views, int32_t index) {
    for (int32_t i = 0; i < scene->count; i++) {
        if (i != index && !isnan(views[i].range_m) &&
            blocks(&scene->actors[i], &views[i], views[index].range_m, views[index].lateral_m)) {
            return 1;
        }
    }
    return 0;
}
