/*
 * Tracking: follows objects from report to report, by where they are and not by slot or id. A
 * report that no tracked object could have reached starts a new track, while the old one coasts.
 */
#include "internal.h"

/* Nothing real first appears this close. */
#define NEAREST_BIRTH_MM 700

/* The gates: the sensor's noise, to which comes what an object can do in the time. */
#define RANGE_GATE_MM   2000
#define LATERAL_GATE_MM 1500
#define RATE_GATE_MMPS  900

/* A fit this close ends the search for a track: a better one would be the same object again. */
#define CLOSE_FIT 600

/* More than any evidence. */
#define THREAT_WORTH 6U

/* How far the search for a spare track has come: it goes round them once for each worth. */
typedef struct {
    int32_t track;
    uint32_t worth;
} search_t;

static bool in_view(const bg_object_t *object) {
    return (object->range_mm >= 0) && (object->range_mm <= BG_MAX_RANGE_MM) &&
           bg_within(object->range_rate_mmps, BG_MAX_RANGE_RATE_MMPS) &&
           bg_within(object->lateral_mm, BG_MAX_LATERAL_MM) &&
           (bg_within(object->lateral_rate_mmps, BG_MAX_LATERAL_RATE_MMPS) ||
            (object->lateral_rate_mmps == BG_UNKNOWN));
}

/* Whether a track lives, and has had nothing from this report. */
static bool is_waiting(const bg_track_t *track) {
    return track->unseen_ms != 0;
}

static bool is_in_rate_gate(const bg_track_t *track, const bg_object_t *object,
                            int32_t error_mmps) {
    /* Per ms, 12 mm/s is the hardest braking. Under a new id, a smaller jump will do. */
    return error_mmps <=
           (RATE_GATE_MMPS + (track->unseen_ms * ((object->id == track->id) ? 12 : 6)));
}

/* The waiting track that an object fits best, or null. The fit is the sum of three errors. */
static bg_track_t *best_fit(bg_track_t tracks[BG_MAX_TRACKS], const bg_object_t *object) {
    const int32_t range_gate_mm = RANGE_GATE_MM + (object->range_mm / 32);
    const int32_t lateral_gate_mm = LATERAL_GATE_MM + (object->range_mm / 64);
    bg_track_t *best = NULL;
    int32_t least = BG_HUGE;

    for (int32_t i = 0; (i < BG_MAX_TRACKS) && (least > CLOSE_FIT); i++) {
        bg_track_t *track = &tracks[i];

        if (is_waiting(track)) {
            const int32_t lateral_mm = bg_abs(object->lateral_mm - track->lateral_mm);
            const int32_t range_mm = bg_abs(object->range_mm - track->range_mm);
            const int32_t rate_mmps = bg_abs(object->range_rate_mmps - track->rate_mmps);
            const int32_t error =
                bg_repeats(track, object) ? 0 : (range_mm + lateral_mm + rate_mmps);

            if ((error < least) && (lateral_mm <= lateral_gate_mm) &&
                ((error == 0) ||
                 ((range_mm <= range_gate_mm) && is_in_rate_gate(track, object, rate_mmps)))) {
                best = track;
                least = error;
            }
        }
    }
    return best;
}

/* Gives an object to the track that it fits. Returns whether there was one. */
static bool is_taken(bg_track_t tracks[BG_MAX_TRACKS], const bg_object_t *object,
                     const bg_gains_t *gains) {
    bool taken = false;

    if (in_view(object)) {
        bg_track_t *track = best_fit(tracks, object);
        if (track != NULL) {
            bg_track_report(track, object, gains);
            taken = true;
        }
    }
    return taken;
}

/*
 * A free track is worth 0, and a waiting one what speaks for it. The others are not to be had. An
 * object on a collision course outranks the roadside, whose tracks linger after we have passed.
 */
static bool is_worth(const bg_track_t *track, uint32_t worth) {
    uint32_t own = track->evidence;

    if ((track->engaged != 0U) || (track->reason >= (uint8_t)BG_REASON_LOST)) {
        own = THREAT_WORTH;
    }
    return (track->evidence == 0U) || ((own == worth) && is_waiting(track));
}

/* A newcomer takes the track that is worth least. There are more tracks than objects. */
static void start(bg_track_t tracks[BG_MAX_TRACKS], const bg_object_t *object, search_t *search) {
    if (in_view(object) && (object->range_mm >= NEAREST_BIRTH_MM)) {
        while (!is_worth(&tracks[search->track], search->worth)) {
            search->track++;
            if (search->track >= BG_MAX_TRACKS) {
                search->track = 0;
                search->worth++;
            }
        }
        bg_track_start(&tracks[search->track], object);
    }
}

void bg_tracking_reset(bg_track_t tracks[BG_MAX_TRACKS]) {
    for (int32_t i = 0; i < BG_MAX_TRACKS; i++) {
        tracks[i].evidence = 0U;
        tracks[i].unseen_ms = 0;
    }
}

void bg_tracking_update(bg_track_t tracks[BG_MAX_TRACKS], const bg_input_t *input,
                        const bg_motion_t *motion, const bg_gains_t *gains) {
    const uint32_t count = (uint32_t)bg_clamp(input->object_count, 0, BG_MAX_OBJECTS);
    const int32_t slowed_mmps = bg_scale(motion->sensed_decel_mmps2, gains->period_q);
    uint32_t newcomers = 0U; /* a bit for each object that fits no track */
    search_t search = {0, 0U};

    for (int32_t i = 0; i < BG_MAX_TRACKS; i++) {
        if (tracks[i].evidence != 0U) {
            bg_track_predict(&tracks[i], gains, motion->speed_mmps, slowed_mmps);
        }
    }
    /*@ loop unroll BG_MAX_OBJECTS; */
    for (uint32_t i = 0U; i < count; i++) {
        if (!is_taken(tracks, &input->objects[i], gains)) {
            newcomers |= (uint32_t)1U << i;
        }
    }
    /*@ loop unroll BG_MAX_OBJECTS; */
    for (uint32_t i = 0U; (newcomers >> i) != 0U; i++) {
        if (((newcomers >> i) & 1U) != 0U) {
            start(tracks, &input->objects[i], &search);
        }
    }
}
