/*
 * One track: its filter, and the evidence that it is real. A track is believed only once its range
 * has moved as its range rate says. That one rule deals with spikes, ghosts and frozen objects.
 */
#include "internal.h"

#define MAX_EVIDENCE 5U

/* Reports in quick succession are no independent evidence: a track must also be this old. */
#define CONFIRM_AGE_MS 80

/* How long a lost track lives. Radars are blind just ahead of the bumper. */
#define COAST_MS      500
#define NEAR_COAST_MS 2000
#define NEAR_MM       2500

#define RANGE_NOISE_MM 300

#define MAX_OBJECT_DECEL_MMPS2 12000

/* A track's noise is a mean over some 12 reports. */
#define NOISE_GAIN_Q   85
#define MAX_NOISE_MMPS 250

static void age(bg_track_t *track, int32_t period_ms) {
    const int32_t unseen_ms = track->unseen_ms + period_ms;

    if (track->age_ms < BG_RANGE_FILTER_MS) {
        track->age_ms = bg_min(track->age_ms + period_ms, BG_RANGE_FILTER_MS);
    }
    if ((unseen_ms <= COAST_MS) || ((unseen_ms <= NEAR_COAST_MS) && (track->range_mm < NEAR_MM))) {
        track->unseen_ms = unseen_ms;
    } else {
        track->evidence = 0U;
        track->unseen_ms = 0;
    }
}

void bg_track_predict(bg_track_t *track, const bg_gains_t *gains, int32_t own_speed_mmps,
                      int32_t own_slowed_mmps) {
    /* An object that has braked to a stop stays there. */
    const int32_t speed_mmps = bg_max(own_speed_mmps + track->rate_mmps, 0);
    const int32_t change_mmps =
        own_slowed_mmps - bg_min(bg_scale(track->decel_mmps2, gains->period_q), speed_mmps);
    const int32_t moved_mm = bg_scale(track->rate_mmps + (change_mmps / 2), gains->period_q);

    track->range_mm = bg_limit(track->range_mm + moved_mm, BG_MAX_RANGE_MM);
    track->rate_mmps = bg_limit(track->rate_mmps + change_mmps, BG_MAX_RANGE_RATE_MMPS);
    track->lateral_mm = bg_limit(
        track->lateral_mm + bg_scale(track->lateral_rate_mmps, gains->period_q), BG_MAX_LATERAL_MM);
    age(track, gains->period_ms);
}

/* The range has made less than a quarter of the way that its rate claims. */
static bool lags(const bg_track_t *track, const bg_object_t *object) {
    const int32_t claimed_mm =
        bg_scale(-object->range_rate_mmps, bg_min(track->unseen_ms, COAST_MS));

    return (object->range_rate_mmps < -BG_STEADY_MMPS) &&
           ((track->reported_range_mm - object->range_mm) < (claimed_mm / 4));
}

/* A wrong range rate shows as a range error that builds up over the filter's time constant. */
static bool strays(const bg_track_t *track, const bg_object_t *object) {
    const int32_t error_mm = bg_abs(object->range_mm - track->range_mm) - RANGE_NOISE_MM;
    bool beyond = false;

    if (error_mm > 0) {
        const int32_t moved_mm = bg_scale(bg_abs(track->rate_mmps), track->age_ms);
        beyond = error_mm > ((bg_abs(track->range_mm) / 128) + (moved_mm / 4));
    }
    return beyond;
}

static void weigh(bg_track_t *track, const bg_object_t *object) {
    const uint8_t evidence = track->evidence;

    if (strays(track, object)) {
        if (evidence > 1U) {
            track->evidence = (uint8_t)(evidence - 1U);
        }
    } else {
        const uint8_t most = (track->age_ms >= CONFIRM_AGE_MS) ? MAX_EVIDENCE : (BG_CONFIRMED - 1U);
        if ((evidence < most) && !lags(track, object)) {
            track->evidence = (uint8_t)(evidence + 1U);
        }
    }
}

/* Noise flips the error of the range rate between reports. A manoeuvre keeps it on one side. */
static void gauge_noise(bg_track_t *track, int32_t error_mmps) {
    const int32_t residual_mmps = bg_limit(error_mmps, MAX_NOISE_MMPS);
    const int32_t flip_mmps = bg_abs(residual_mmps - track->residual_mmps) / 2;

    track->residual_mmps = residual_mmps;
    track->noise_mmps = bg_follow(track->noise_mmps, flip_mmps, NOISE_GAIN_Q);
}

static void note(bg_track_t *track, const bg_object_t *object) {
    const int32_t object_class = object->object_class;

    track->reported_range_mm = object->range_mm;
    track->reported_rate_mmps = object->range_rate_mmps;
    track->id = object->id;
    track->object_class = (uint8_t)BG_CLASS_UNKNOWN;
    if ((object_class >= 0) && (object_class <= BG_CLASS_BICYCLE)) {
        track->object_class = (uint8_t)object_class;
    }
    track->unseen_ms = 0;
}

static void correct_ahead(bg_track_t *track, const bg_object_t *object, const bg_gains_t *gains) {
    const int32_t error_mmps = object->range_rate_mmps - track->rate_mmps;

    gauge_noise(track, error_mmps);
    track->decel_mmps2 = bg_limit(track->decel_mmps2 - bg_scale(error_mmps, gains->decel_per_s_q),
                                  MAX_OBJECT_DECEL_MMPS2);
    track->rate_mmps = bg_follow(track->rate_mmps, object->range_rate_mmps, gains->rate_q);
    track->range_mm = bg_follow(track->range_mm, object->range_mm, gains->range_q);
}

/* Of an object in view, the only lateral rate beyond the largest is BG_UNKNOWN. */
static void correct_aside(bg_track_t *track, const bg_object_t *object, const bg_gains_t *gains) {
    if (object->lateral_rate_mmps > BG_MAX_LATERAL_RATE_MMPS) {
        const int32_t change_mmps =
            bg_scale(object->lateral_mm - track->lateral_mm, gains->lateral_slope_per_s_q);
        track->lateral_rate_mmps =
            bg_limit(track->lateral_rate_mmps + change_mmps, BG_MAX_LATERAL_RATE_MMPS);
    } else {
        track->lateral_rate_mmps =
            bg_follow(track->lateral_rate_mmps, object->lateral_rate_mmps, gains->lateral_q);
    }
    track->lateral_mm = bg_follow(track->lateral_mm, object->lateral_mm, gains->lateral_q);
}

void bg_track_report(bg_track_t *track, const bg_object_t *object, const bg_gains_t *gains) {
    if (!bg_repeats(track, object)) {
        weigh(track, object);
        correct_ahead(track, object, gains);
        correct_aside(track, object, gains);
        note(track, object);
    }
}

void bg_track_start(bg_track_t *track, const bg_object_t *object) {
    track->range_mm = object->range_mm;
    track->rate_mmps = object->range_rate_mmps;
    track->decel_mmps2 = 0;
    track->lateral_mm = object->lateral_mm;
    track->lateral_rate_mmps =
        (object->lateral_rate_mmps > BG_MAX_LATERAL_RATE_MMPS) ? 0 : object->lateral_rate_mmps;
    track->residual_mmps = 0;
    track->noise_mmps = 0;
    track->age_ms = 0;
    track->on_course_ms = BG_UNPLACED;
    track->evidence = 1U;
    track->conflict = (uint8_t)BG_CONFLICT_AHEAD;
    track->engaged = 0U;
    track->overrun = 0U;
    track->reason = (uint8_t)BG_REASON_UNCONFIRMED;
    note(track, object);
}
