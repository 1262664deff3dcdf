/* The kinematics along our path: what deceleration it takes to keep clear of an object. */
#include "internal.h"

/* Noise of 1 mm/s in the range rate can feign about this many mm/s^2 of braking. */
#define DOUBT_PER_NOISE 10

/* Where a body is after a time, which it spends braking, at most to its stop. */
static int32_t travel(bg_body_t *after, const bg_body_t *body, int32_t time_q) {
    const int32_t speed_mmps = body->speed_mmps - bg_scale(body->decel_mmps2, time_q);

    after->speed_mmps = bg_max(speed_mmps, 0);
    after->decel_mmps2 = body->decel_mmps2;
    return (speed_mmps < 0) ? bg_half_square_over(body->speed_mmps, body->decel_mmps2)
                            : bg_scale((body->speed_mmps + speed_mmps) / 2, time_q);
}

/* The same scene with other decelerations. */
void bg_scene_vary(bg_scene_t *varied, const bg_scene_t *scene, int32_t own_mmps2,
                   int32_t lead_mmps2) {
    varied->gap_mm = scene->gap_mm;
    varied->clears_ms = scene->clears_ms;
    varied->own.speed_mmps = scene->own.speed_mmps;
    varied->own.decel_mmps2 = own_mmps2;
    varied->lead.speed_mmps = scene->lead.speed_mmps;
    varied->lead.decel_mmps2 = lead_mmps2;
}

/* The scene now: the track is as old as the sensor's latency. Nobody is expected to speed up. */
void bg_scene_observe(bg_scene_t *scene, const bg_track_t *track, const bg_conflict_t *conflict,
                      const bg_calibration_t *cal, const bg_motion_t *motion) {
    const int32_t latency_q = bg_seconds_q(cal->sensor_latency_ms);

    scene->own.speed_mmps = bg_max(motion->speed_mmps, 0);
    scene->own.decel_mmps2 = bg_max(motion->decel_mmps2, 0);
    if (conflict->way_mm != BG_UNKNOWN) {
        /* A crossing vehicle's lane is like a wall that stands until the vehicle has passed. */
        scene->gap_mm = conflict->way_mm - bg_scale(scene->own.speed_mmps, latency_q);
        scene->clears_ms =
            conflict->clears_ms - (bg_is_passing(conflict) ? cal->sensor_latency_ms : 0);
        scene->lead.speed_mmps = 0;
        scene->lead.decel_mmps2 = 0;
    } else {
        const int32_t rate_mmps =
            track->rate_mmps + bg_scale(motion->decel_mmps2 - track->decel_mmps2, latency_q);
        /* Up to this much, a lead's braking is put down to noise. From twice as much, none is. */
        const int32_t doubt_mmps2 = DOUBT_PER_NOISE * track->noise_mmps;

        scene->gap_mm = track->range_mm + bg_scale(track->rate_mmps, latency_q);
        scene->clears_ms = BG_LONG_AGO_MS;
        scene->own.speed_mmps = bg_max(scene->own.speed_mmps, -rate_mmps);
        scene->lead.speed_mmps = bg_max(motion->speed_mmps + rate_mmps, 0);
        scene->lead.decel_mmps2 =
            bg_max(bg_min(track->decel_mmps2, 2 * (track->decel_mmps2 - doubt_mmps2)), 0);
    }
}

/* The steady deceleration, from now on, that keeps the gap. */
static int32_t needed_mmps2(const bg_scene_t *scene, int32_t keep_mm) {
    const int32_t room_mm = scene->gap_mm - keep_mm;
    const int32_t closing_mmps = scene->own.speed_mmps - scene->lead.speed_mmps;
    const int32_t lead_stops_mm =
        bg_half_square_over(scene->lead.speed_mmps, scene->lead.decel_mmps2);
    /*
     * The speeds meet after 2 * room / closing, and the lead stops after 2 * lead_stops / its
     * speed. Whichever comes first is the moment of the smallest gap.
     */
    const bool meet_first =
        (closing_mmps > 0) && (((room_mm / 64) * (scene->lead.speed_mmps / 16)) <
                               ((lead_stops_mm / 64) * (closing_mmps / 16)));
    int32_t needed = BG_HUGE;

    /* For a lead that stops beyond 1 km each answer is a little too high, so the lower counts. */
    if (!meet_first && (scene->lead.decel_mmps2 > 0)) {
        needed = bg_half_square_over(scene->own.speed_mmps, room_mm + lead_stops_mm);
    }
    if (meet_first || (scene->lead.decel_mmps2 == 0) || (lead_stops_mm == BG_HUGE)) {
        needed =
            bg_min(needed, scene->lead.decel_mmps2 + bg_half_square_over(closing_mmps, room_mm));
    }
    return needed;
}

/* To let a crossing vehicle pass, it is enough to arrive late, unless we would stop before then. */
static int32_t delaying_mmps2(const bg_scene_t *scene, int32_t keep_mm) {
    const int32_t time_q = bg_seconds_q(bg_clamp(scene->clears_ms, 100, 8000));
    const int32_t room_mm = scene->gap_mm - keep_mm;
    const int32_t excess_mm = bg_scale(scene->own.speed_mmps, time_q) - room_mm;
    int32_t needed = BG_HUGE;

    if (excess_mm < room_mm) {
        const int32_t shed_mmps = (bg_clamp(excess_mm, 0, BG_HUGE) * 2 * BG_ONE_Q) / time_q;
        needed = (bg_min(shed_mmps, BG_MAX_SPEED_MMPS) * BG_ONE_Q) / time_q;
    }
    return needed;
}

int32_t bg_scene_needs(const bg_scene_t *scene, int32_t wait_ms, int32_t keep_mm) {
    const int32_t wait_q = bg_seconds_q(wait_ms);
    int32_t needed = BG_HUGE;
    bg_scene_t then;

    then.gap_mm = scene->gap_mm + travel(&then.lead, &scene->lead, wait_q);
    then.gap_mm -= travel(&then.own, &scene->own, wait_q);
    then.clears_ms = scene->clears_ms - wait_ms;
    if (then.gap_mm > 0) {
        needed = needed_mmps2(&then, keep_mm);
        if (scene->clears_ms != BG_LONG_AGO_MS) {
            needed = bg_min(needed, delaying_mmps2(&then, keep_mm));
        }
    }
    return needed;
}

bool bg_scene_closes(const bg_scene_t *scene, int32_t time_ms) {
    const int32_t time_q = bg_seconds_q(time_ms);
    bg_body_t lead;

    return (scene->gap_mm + travel(&lead, &scene->lead, time_q)) <=
           bg_scale(scene->own.speed_mmps, time_q);
}
