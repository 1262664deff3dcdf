/* The pedal's recent history, kept on a 10 ms grid so that it is the same at any tick. */
#include "internal.h"

#define MARK_MS 10

/* After a gap this long nobody knows how fast the pedal moved in it. */
#define STALE_MS 50

static int32_t between(int32_t from_um, int32_t to_um, int32_t part_ms, int32_t whole_ms) {
    int32_t travel_um = from_um;

    if (to_um != from_um) {
        travel_um += ((to_um - from_um) * part_ms) / bg_max(whole_ms, 1);
    }
    return bg_limit(travel_um, BG_MAX_PEDAL_TRAVEL_UM);
}

static void record(bg_pedal_t *pedal, const bg_signals_t *now) {
    int32_t since_ms = pedal->since_mark_ms + now->elapsed_ms;

    while (since_ms >= MARK_MS) {
        since_ms -= MARK_MS;
        pedal->newest = (pedal->newest + 1U) % (uint32_t)BG_PEDAL_MARKS;
        pedal->travel_um[pedal->newest] =
            between(now->travel_um, pedal->last_um, since_ms, now->elapsed_ms);
    }
    pedal->since_mark_ms = since_ms;
}

static int32_t mark_um(const bg_pedal_t *pedal, int32_t back) {
    return pedal->travel_um[(pedal->newest - (uint32_t)back) % (uint32_t)BG_PEDAL_MARKS];
}

void bg_pedal_rest(bg_pedal_t *pedal, const bg_signals_t *now) {
    pedal->since_mark_ms += now->sample_ms;
    if (pedal->since_mark_ms >= MARK_MS) {
        pedal->since_mark_ms -= MARK_MS;
    }
}

int32_t bg_pedal_stroke_um(bg_pedal_t *pedal, const bg_signals_t *now, int32_t interval_ms) {
    int32_t stroke_um = 0;

    if ((pedal->known == 0) || (now->elapsed_ms > STALE_MS)) {
        for (int32_t i = 0; i < BG_PEDAL_MARKS; i++) {
            pedal->travel_um[i] = now->travel_um;
        }
        pedal->newest = 0U;
        pedal->since_mark_ms = 0;
        pedal->known = 1;
    } else {
        record(pedal, now);
    }
    pedal->last_um = now->travel_um;

    if (now->travel_um > 0) {
        const int32_t before_mark_ms = interval_ms - pedal->since_mark_ms;
        const int32_t back = before_mark_ms / MARK_MS;
        stroke_um = now->travel_um - between(mark_um(pedal, back), mark_um(pedal, back + 1),
                                             before_mark_ms % MARK_MS, MARK_MS);
    }
    return stroke_um;
}
