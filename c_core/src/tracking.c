/*
 * Tracking: follows objects from report to report, by where they are and not by slot or id.
 *
 * A report that no real object could have reached starts a new track, while the old one coasts. A
 * track is believed only once its range has moved as its range rate says. That one rule deals with
 * spikes, jumps, ghosts and frozen objects.
 */
#include "internal.h"

#define MAX_EVIDENCE 5

/* Reports in quick succession are no independent evidence: a track must also be this old. */
#define CONFIRM_AGE_MS 80

/* How long a lost track lives. Radars are blind just ahead of the bumper. */
#define COAST_MS      500
#define NEAR_COAST_MS 2000
#define NEAR_MM       2500

/* Nothing real first appears this close. */
#define NEAREST_BIRTH_MM 700

/* The gates: the sensor's noise, to which comes what an object can do in the time. */
#define RANGE_GATE_MM   2000
#define RATE_GATE_MMPS  900
#define LATERAL_GATE_MM 1500
#define RANGE_NOISE_MM  300

#define MAX_OBJECT_DECEL_MMPS2 12000

/* Below this range rate, a report that repeats the last one may be true. */
#define STEADY_MMPS 1000

/* A track's noise is a mean over some 12 reports. */
#define NOISE_GAIN_Q   85
#define MAX_NOISE_MMPS 250

#define RANGE_FILTER_MS         200
#define RATE_FILTER_MS          50
#define DECEL_FILTER_MS         200
#define LATERAL_FILTER_MS       80
#define LATERAL_RATE_FILTER_MS  80
#define LATERAL_SLOPE_FILTER_MS 250

/* The filters' gains for one report. Those per second turn an error into its rate of change. */
typedef struct {
    int32_t period_ms;
    int32_t period_q;
    int32_t range_q;
    int32_t rate_q;
    int32_t decel_per_s_q;
    int32_t lateral_q;
    int32_t lateral_rate_q;
    int32_t lateral_slope_per_s_q;
} gains_t;

static void gains_for(gains_t *gains, int32_t period_ms) {
    gains->period_ms = period_ms;
    gains->period_q = bg_seconds_q(period_ms);
    gains->range_q = bg_gain_q(period_ms, RANGE_FILTER_MS);
    gains->rate_q = bg_gain_q(period_ms, RATE_FILTER_MS);
    gains->decel_per_s_q = (gains->rate_q * 1000) / (period_ms + DECEL_FILTER_MS);
    gains->lateral_q = bg_gain_q(period_ms, LATERAL_FILTER_MS);
    gains->lateral_rate_q = bg_gain_q(period_ms, LATERAL_RATE_FILTER_MS);
    gains->lateral_slope_per_s_q =
        (gains->lateral_q * 1000) / (period_ms + LATERAL_SLOPE_FILTER_MS);
}

static void predict(bg_track_t *track, const bg_motion_t *motion, const gains_t *gains) {
    /* An object that has braked to a stop stays there. */
    const int32_t speed_mmps = bg_max(motion->speed_mmps + track->rate_mmps, 0);
    const int32_t slows_mmps = bg_min(bg_scale(track->decel_mmps2, gains->period_q), speed_mmps);
    const int32_t change_mmps = bg_scale(motion->sensed_decel_mmps2, gains->period_q) - slows_mmps;
    const int32_t moved_mm = bg_scale(track->rate_mmps + (change_mmps / 2), gains->period_q);

    track->range_mm = bg_limit(track->range_mm + moved_mm, BG_MAX_RANGE_MM);
    track->rate_mmps = bg_limit(track->rate_mmps + change_mmps, BG_MAX_RANGE_RATE_MMPS);
    track->lateral_mm = bg_limit(
        track->lateral_mm + bg_scale(track->lateral_rate_mmps, gains->period_q), BG_MAX_LATERAL_MM);
    track->age_ms = bg_later(track->age_ms, gains->period_ms);
    track->unseen_ms = bg_later(track->unseen_ms, gains->period_ms);
    if (track->unseen_ms > ((track->range_mm < NEAR_MM) ? NEAR_COAST_MS : COAST_MS)) {
        track->evidence = 0;
    }
}

/* The sensor has frozen on this object: it claims to move, and has not. */
static bool repeats(const bg_track_t *track, const bg_object_t *object) {
    return (object->range_mm == track->reported_range_mm) &&
           (object->range_rate_mmps == track->reported_rate_mmps) &&
           !bg_within(object->range_rate_mmps, STEADY_MMPS);
}

/* How badly a report fits a track, or BG_HUGE if it cannot be the same object. */
static int32_t misfit(const bg_track_t *track, const bg_object_t *object) {
    const int32_t range_mm = bg_abs(object->range_mm - track->range_mm);
    int32_t result = BG_HUGE;

    if (range_mm <= (RANGE_GATE_MM + (object->range_mm / 32))) {
        const int32_t lateral_mm = bg_abs(object->lateral_mm - track->lateral_mm);
        const int32_t rate_mmps = bg_abs(object->range_rate_mmps - track->rate_mmps);
        /* Per ms, 12 mm/s is the hardest braking. Under a new id, less of a surprise will do. */
        const int32_t reach_mmps = track->unseen_ms * ((object->id == track->id) ? 12 : 6);

        if ((lateral_mm <= (LATERAL_GATE_MM + (object->range_mm / 64))) &&
            (rate_mmps <= (RATE_GATE_MMPS + reach_mmps))) {
            result = range_mm + lateral_mm + rate_mmps;
        }
    }
    return result;
}

/* The range has made less than a quarter of the way that its rate claims. */
static bool lags(const bg_track_t *track, const bg_object_t *object) {
    const int32_t claimed_mm =
        bg_scale(-object->range_rate_mmps, bg_min(track->unseen_ms, COAST_MS));

    return (object->range_rate_mmps < -STEADY_MMPS) &&
           ((track->reported_range_mm - object->range_mm) < (claimed_mm / 4));
}

static void weigh(bg_track_t *track, const bg_object_t *object) {
    /* A wrong range rate shows as a range error that builds up over the filter's time constant. */
    const int32_t moved_mm =
        bg_scale(bg_abs(track->rate_mmps), bg_min(track->age_ms, RANGE_FILTER_MS));
    const int32_t allowed_mm = RANGE_NOISE_MM + (bg_abs(track->range_mm) / 128) + (moved_mm / 4);
    const int32_t most = (track->age_ms >= CONFIRM_AGE_MS) ? MAX_EVIDENCE : (BG_CONFIRMED - 1);
    int32_t change = lags(track, object) ? 0 : 1;

    if (!bg_within(object->range_mm - track->range_mm, allowed_mm)) {
        change = -1;
    }
    track->evidence = (int8_t)bg_clamp((int32_t)track->evidence + change, 1, most);
}

/* Noise flips the error of the range rate from report to report. A manoeuvre keeps it on one side.
 */
static void gauge_noise(bg_track_t *track, int32_t error_mmps) {
    const int32_t surprise_mmps = bg_limit(error_mmps, MAX_NOISE_MMPS);
    const int32_t flip_mmps = bg_abs(surprise_mmps - track->surprise_mmps) / 2;

    track->surprise_mmps = (int16_t)surprise_mmps;
    track->noise_mmps =
        (int16_t)bg_clamp(bg_follow(track->noise_mmps, flip_mmps, NOISE_GAIN_Q), 0, MAX_NOISE_MMPS);
}

static void note(bg_track_t *track, const bg_object_t *object) {
    const bool classed = (object->object_class >= 0) && (object->object_class <= BG_CLASS_BICYCLE);

    track->reported_range_mm = object->range_mm;
    track->reported_rate_mmps = object->range_rate_mmps;
    track->id = object->id;
    track->object_class = (int8_t)(classed ? object->object_class : BG_CLASS_UNKNOWN);
    track->unseen_ms = 0;
}

static void correct(bg_track_t *track, const bg_object_t *object, const gains_t *gains) {
    const int32_t range_mm = object->range_mm - track->range_mm;
    const int32_t rate_mmps = object->range_rate_mmps - track->rate_mmps;
    const int32_t lateral_mm = object->lateral_mm - track->lateral_mm;
    int32_t sideways_mmps = track->lateral_rate_mmps;

    weigh(track, object);
    gauge_noise(track, rate_mmps);
    track->range_mm =
        bg_limit(track->range_mm + bg_scale(range_mm, gains->range_q), BG_MAX_RANGE_MM);
    track->rate_mmps =
        bg_limit(track->rate_mmps + bg_scale(rate_mmps, gains->rate_q), BG_MAX_RANGE_RATE_MMPS);
    track->decel_mmps2 = bg_limit(track->decel_mmps2 - bg_scale(rate_mmps, gains->decel_per_s_q),
                                  MAX_OBJECT_DECEL_MMPS2);
    track->lateral_mm =
        bg_limit(track->lateral_mm + bg_scale(lateral_mm, gains->lateral_q), BG_MAX_LATERAL_MM);
    if (object->lateral_rate_mmps == BG_UNKNOWN) {
        sideways_mmps += bg_scale(lateral_mm, gains->lateral_slope_per_s_q);
    } else {
        sideways_mmps = bg_follow(sideways_mmps, object->lateral_rate_mmps, gains->lateral_rate_q);
    }
    track->lateral_rate_mmps = bg_limit(sideways_mmps, BG_MAX_LATERAL_RATE_MMPS);
    note(track, object);
}

/* Gives a report to the track that it fits best. Returns false if it fits none. */
static bool follow(bg_track_t tracks[BG_MAX_TRACKS], const bg_object_t *object,
                   const gains_t *gains) {
    int32_t best = -1;
    int32_t best_misfit = BG_HUGE;

    for (int32_t i = 0; i < BG_MAX_TRACKS; i++) {
        if ((tracks[i].evidence != 0) && (tracks[i].unseen_ms != 0)) {
            const int32_t candidate = repeats(&tracks[i], object) ? 0 : misfit(&tracks[i], object);
            if (candidate < best_misfit) {
                best = i;
                best_misfit = candidate;
            }
        }
    }
    if ((best >= 0) && !repeats(&tracks[best], object)) {
        correct(&tracks[best], object, gains);
    }
    return best >= 0;
}

/* Takes over the track that matters least among those that this report has not confirmed. */
static void start(bg_track_t tracks[BG_MAX_TRACKS], const bg_object_t *object) {
    bg_track_t *track = &tracks[0];
    int32_t least_worth = BG_HUGE;

    for (int32_t i = 0; (i < BG_MAX_TRACKS) && (least_worth != 0); i++) {
        int32_t worth = tracks[i].evidence;
        if (worth != 0) {
            worth += (tracks[i].unseen_ms == 0) ? BG_LONG_AGO_MS : (int32_t)tracks[i].engaged;
        }
        if (worth < least_worth) {
            track = &tracks[i];
            least_worth = worth;
        }
    }
    track->range_mm = object->range_mm;
    track->rate_mmps = object->range_rate_mmps;
    track->decel_mmps2 = 0;
    track->lateral_mm = object->lateral_mm;
    track->lateral_rate_mmps =
        (object->lateral_rate_mmps == BG_UNKNOWN) ? 0 : object->lateral_rate_mmps;
    track->surprise_mmps = 0;
    track->noise_mmps = 0;
    track->age_ms = 0;
    track->in_path_ms = 0;
    track->evidence = 1;
    track->crossing = 0;
    track->engaged = 0;
    note(track, object);
}

static bool in_view(const bg_object_t *object) {
    return (object->range_mm >= 0) && (object->range_mm <= BG_MAX_RANGE_MM) &&
           bg_within(object->range_rate_mmps, BG_MAX_RANGE_RATE_MMPS) &&
           bg_within(object->lateral_mm, BG_MAX_LATERAL_MM) &&
           (bg_within(object->lateral_rate_mmps, BG_MAX_LATERAL_RATE_MMPS) ||
            (object->lateral_rate_mmps == BG_UNKNOWN));
}

void bg_tracking_reset(bg_track_t tracks[BG_MAX_TRACKS]) {
    for (int32_t i = 0; i < BG_MAX_TRACKS; i++) {
        tracks[i].evidence = 0;
    }
}

void bg_tracking_update(bg_track_t tracks[BG_MAX_TRACKS], const bg_input_t *input,
                        const bg_motion_t *motion, int32_t period_ms) {
    const int32_t count = bg_clamp(input->object_count, 0, BG_MAX_OBJECTS);
    bool unmatched[BG_MAX_OBJECTS];
    gains_t gains;

    gains_for(&gains, period_ms);
    for (int32_t i = 0; i < BG_MAX_TRACKS; i++) {
        if (tracks[i].evidence != 0) {
            predict(&tracks[i], motion, &gains);
        }
    }
    for (int32_t i = 0; i < count; i++) {
        unmatched[i] = in_view(&input->objects[i]) && !follow(tracks, &input->objects[i], &gains);
    }
    for (int32_t i = 0; i < count; i++) {
        if (unmatched[i] && (input->objects[i].range_mm >= NEAREST_BIRTH_MM)) {
            start(tracks, &input->objects[i]);
        }
    }
}
