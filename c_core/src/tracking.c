/*
 * Tracking: follows objects from report to report, by where they are and not by slot or id. A
 * report that no tracked object could have reached starts a new track, while the old one coasts.
 */
#include "internal.h"

/* Nothing real first appears this close. */
#define NEAREST_BIRTH_MM 700

/* The objects of a report that fit no track. */
typedef struct {
    int32_t count;
    const bg_object_t *objects[BG_MAX_OBJECTS];
} newcomers_t;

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

/* The waiting track that an object fits best, or null. */
static bg_track_t *best_fit(bg_track_t tracks[BG_MAX_TRACKS], const bg_object_t *object) {
    const int32_t range_mm = object->range_mm;
    const int32_t nearest_mm = range_mm - bg_range_gate_mm(object);
    const int32_t furthest_mm = range_mm + bg_range_gate_mm(object);
    bg_track_t *best = NULL;
    int32_t best_misfit = BG_HUGE;

    for (int32_t i = 0; i < BG_MAX_TRACKS; i++) {
        bg_track_t *track = &tracks[i];
        /* Most pairs end at this quick look, which passes whatever might fit or repeat. */
        if (is_waiting(track) &&
            ((track->reported_range_mm == range_mm) ||
             ((track->range_mm >= nearest_mm) && (track->range_mm <= furthest_mm)))) {
            const int32_t misfit = bg_track_misfit(track, object);
            if (misfit < best_misfit) {
                best = track;
                best_misfit = misfit;
                if (misfit <= BG_CLOSE_FIT) {
                    break;
                }
            }
        }
    }
    return best;
}

/* Newcomers take the free tracks first, then the waiting ones that matter least. */
static void start_all(bg_track_t tracks[BG_MAX_TRACKS], const newcomers_t *newcomers) {
    int32_t started = 0;

    for (uint32_t worth = 0U; (worth <= (BG_MAX_EVIDENCE + 1U)) && (started < newcomers->count);
         worth++) {
        for (int32_t i = 0; (i < BG_MAX_TRACKS) && (started < newcomers->count); i++) {
            bg_track_t *track = &tracks[i];
            if ((track->evidence == 0U) ||
                ((((uint32_t)track->evidence + track->engaged) == worth) && is_waiting(track))) {
                bg_track_start(track, newcomers->objects[started]);
                started++;
            }
        }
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
    const int32_t count = bg_clamp(input->object_count, 0, BG_MAX_OBJECTS);
    const int32_t slowed_mmps = bg_scale(motion->sensed_decel_mmps2, gains->period_q);
    newcomers_t newcomers;

    for (int32_t i = 0; i < BG_MAX_TRACKS; i++) {
        if (tracks[i].evidence != 0U) {
            bg_track_predict(&tracks[i], gains, motion->speed_mmps, slowed_mmps);
        }
    }
    newcomers.count = 0;
    for (int32_t i = 0; i < count; i++) {
        const bg_object_t *object = &input->objects[i];
        if (in_view(object)) {
            bg_track_t *track = best_fit(tracks, object);
            if (track != NULL) {
                bg_track_report(track, object, gains);
            } else {
                newcomers.objects[newcomers.count] = object;
                newcomers.count += bg_flag(object->range_mm >= NEAREST_BIRTH_MM);
            }
        }
    }
    start_all(tracks, &newcomers);
}
