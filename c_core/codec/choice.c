/*
 * Choosing the objects that the core gets: those nearest to the path ahead. A metre aside counts
 * as 200 m ahead, so that no amount of roadside clutter takes the place of what is in the lane.
 */
#include "codec_internal.h"

#define AHEAD_PER_ASIDE 200
#define STRAIGHT_ON_MM  1000 /* up to this far aside, only the range counts */
#define HALF_LANE_MM    1750
#define CROSSING_S      3    /* how far ahead to look for an object that moves towards the path */
#define SLOWEST_MMPS    2000 /* below this, a yaw rate says little about the path */
#define OUT_OF_VIEW     INT32_MAX

/* A bend is the path's offset in mm, times 1024, at a range of 512 mm. */
#define BEND_PER_YAW  2343 /* 512^2 / 2 * 1024 * pi / 180000, for mdeg/s over mm/s */
#define SHARPEST_BEND 6000 /* a radius of 22 m */

/* A sighting's history. The generation is part of an id that is made from the slot. */
#define WAS_PRESENT 0x01U
#define GENERATION  0x80U

#define OBJECT_WORDS ((uint32_t)BG_FIELD_CLASS + 1U)

typedef struct {
    uint32_t count;
    uint32_t slots[BG_MAX_OBJECTS];
    int32_t remoteness[BG_MAX_OBJECTS];
} chosen_t;

static int32_t between(int32_t value, int32_t least, int32_t most) {
    const int32_t capped = (value < most) ? value : most;

    return (capped > least) ? capped : least;
}

static int32_t bend_of(const int32_t *words) {
    const int32_t speed_mmps =
        between(words[BG_WORD_OF(speed_mmps)], SLOWEST_MMPS, BG_MAX_SPEED_MMPS);
    const int32_t yaw_rate_mdps =
        between(words[BG_WORD_OF(yaw_rate_mdps)], -BG_MAX_YAW_RATE_MDPS, BG_MAX_YAW_RATE_MDPS);

    return between((yaw_rate_mdps * BEND_PER_YAW) / speed_mmps, -SHARPEST_BEND, SHARPEST_BEND);
}

static int32_t remoteness_of(const int32_t *fields, int32_t bend) {
    const int32_t range_mm = fields[BG_FIELD_RANGE];
    const int32_t lateral_mm = fields[BG_FIELD_LATERAL];
    const int32_t rate_mmps = fields[BG_FIELD_LATERAL_RATE];
    int32_t remoteness = OUT_OF_VIEW;

    if ((range_mm >= 0) && (range_mm <= BG_MAX_RANGE_MM) && (lateral_mm >= -BG_MAX_LATERAL_MM) &&
        (lateral_mm <= BG_MAX_LATERAL_MM)) {
        const int32_t steps = range_mm / 512;
        const int32_t left_mm = lateral_mm - ((steps * steps * bend) / 1024);
        int32_t aside_mm = (left_mm < 0) ? -left_mm : left_mm;

        if ((aside_mm > HALF_LANE_MM) && (rate_mmps >= -BG_MAX_LATERAL_RATE_MMPS) &&
            (rate_mmps <= BG_MAX_LATERAL_RATE_MMPS)) {
            const int32_t nearing_mmps = (left_mm < 0) ? rate_mmps : -rate_mmps;
            aside_mm = between(aside_mm - (CROSSING_S * nearing_mmps), HALF_LANE_MM, aside_mm);
        }
        remoteness = range_mm;
        if (aside_mm > STRAIGHT_ON_MM) {
            remoteness += AHEAD_PER_ASIDE * (aside_mm - STRAIGHT_ON_MM);
        }
    }
    return remoteness;
}

/* Keeps the order of the slots. */
static void offer(chosen_t *chosen, uint32_t slot, int32_t remoteness) {
    uint32_t place = chosen->count;

    if (place < (uint32_t)BG_MAX_OBJECTS) {
        chosen->count++;
    } else {
        uint32_t worst = 0U;
        for (uint32_t other = 1U; other < (uint32_t)BG_MAX_OBJECTS; other++) {
            worst = (chosen->remoteness[other] >= chosen->remoteness[worst]) ? other : worst;
        }
        if (remoteness < chosen->remoteness[worst]) {
            for (place = worst; place < ((uint32_t)BG_MAX_OBJECTS - 1U); place++) {
                chosen->slots[place] = chosen->slots[place + 1U];
                chosen->remoteness[place] = chosen->remoteness[place + 1U];
            }
        }
    }
    if (place < (uint32_t)BG_MAX_OBJECTS) {
        chosen->slots[place] = slot;
        chosen->remoteness[place] = remoteness;
    }
}

/* Returns whether there is an object. With no id, it is another one whenever it starts anew. */
static bool identify(bg_sighting_t *sighting, uint32_t slot) {
    int32_t *fields = sighting->fields;
    const bool present = (sighting->marks[0] != 0U) && (fields[BG_FIELD_INVALID] == 0) &&
                         (fields[BG_FIELD_RANGE] != BG_UNKNOWN) &&
                         (fields[BG_FIELD_RANGE_RATE] != BG_UNKNOWN);
    uint32_t generation = (uint32_t)sighting->history & GENERATION;

    if (present && ((fields[BG_FIELD_NEW] != 0) || ((sighting->history & WAS_PRESENT) == 0U))) {
        generation ^= GENERATION;
    }
    sighting->history = (uint8_t)(generation | (present ? WAS_PRESENT : 0U));
    if (fields[BG_FIELD_ID] == BG_UNKNOWN) {
        fields[BG_FIELD_ID] = bg_signed(generation | slot);
    }
    return present;
}

void bg_choose(const bg_codec_t *codec, uint32_t count) {
    const bool crowded = count > (uint32_t)BG_MAX_OBJECTS;
    const int32_t bend = crowded ? bend_of(codec->words) : 0;
    chosen_t chosen;

    chosen.count = 0U;
    for (uint32_t place = 0U; place < (uint32_t)BG_MAX_OBJECTS; place++) {
        chosen.slots[place] = 0U;
        chosen.remoteness[place] = 0;
    }
    for (uint32_t slot = 0U; slot < count; slot++) {
        bg_sighting_t *sighting = &codec->sightings[slot];
        if (identify(sighting, slot)) {
            offer(&chosen, slot, crowded ? remoteness_of(sighting->fields, bend) : 0);
        }
    }

    const uint32_t kept = bg_fewer(chosen.count, (uint32_t)BG_MAX_OBJECTS);
    for (uint32_t place = 0U; place < kept; place++) {
        const int32_t *fields = codec->sightings[chosen.slots[place]].fields;
        int32_t *object = &codec->words[BG_WORD_OF(objects) + (place * OBJECT_WORDS)];
        for (uint32_t field = 0U; field < OBJECT_WORDS; field++) {
            object[field] = fields[field];
        }
    }
    codec->words[BG_WORD_OF(object_count)] = bg_signed(kept);
}
