/* Gathering the frames of a sensor's object list into whole reports. */
#include "codec_internal.h"

/* The count of reports stays a small integer in MicroPython. */
#define REPORT_MASK 0x3FFFFFFFU

#define PART_BITS 0x07U

static uint32_t slots_of(const bg_codec_t *codec) {
    return bg_fewer(codec->table->listing.slots, (uint32_t)BG_LIST_OBJECTS);
}

static uint32_t used_of(const bg_codec_t *codec, const bg_list_t *list) {
    return bg_fewer(list->used, slots_of(codec));
}

static bool framed_by(const bg_codec_t *codec, int32_t framing) {
    return (int32_t)codec->table->listing.framing == framing;
}

static bool has_header(const bg_codec_t *codec) {
    return framed_by(codec, BG_FRAMING_HEADER) || framed_by(codec, BG_FRAMING_COUNTED);
}

/* Whether these parts have come for every object that is expected. */
static bool complete(const bg_list_t *list, uint32_t parts) {
    bool whole = true;

    for (uint32_t part = 0U; part < (uint32_t)BG_LIST_PARTS; part++) {
        if ((((parts >> part) & 1U) != 0U) && (list->arrived[part] < list->expected)) {
            whole = false;
        }
    }
    return whole;
}

static void publish(const bg_codec_t *codec, bg_receiver_t *receiver, uint32_t count) {
    const uint32_t reports = (uint32_t)codec->words[BG_WORD_OF(sensor_frame)] + 1U;
    bg_list_t *list = &receiver->list;

    bg_choose(codec, count);
    list->says = (uint32_t)*bg_word(codec, codec->table->listing.says_word);
    list->trouble = (uint8_t)BG_TROUBLE_SILENT;
    receiver->report_age_ms = 0U;
    codec->words[BG_WORD_OF(sensor_valid)] = bg_one_if(list->says == 0U);
    codec->words[BG_WORD_OF(sensor_frame)] = bg_signed(reports & REPORT_MASK);
}

static void clear(const bg_codec_t *codec, bg_list_t *list) {
    const uint32_t used = used_of(codec, list);

    for (uint32_t part = 0U; part < (uint32_t)BG_LIST_PARTS; part++) {
        list->arrived[part] = 0U;
        for (uint32_t slot = 0U; slot < used; slot++) {
            codec->sightings[slot].marks[part] = 0U;
        }
    }
    list->used = 0U;
    list->open = 0U;
    list->spoiled = 0U;
}

static void end_report(const bg_codec_t *codec, bg_receiver_t *receiver) {
    bg_list_t *list = &receiver->list;

    if (list->spoiled != 0U) {
        receiver->traffic.dropped_reports++;
    } else if (framed_by(codec, BG_FRAMING_COUNTED) &&
               !complete(list, codec->table->listing.parts)) {
        receiver->traffic.dropped_reports++;
        list->trouble = (uint8_t)BG_TROUBLE_CORRUPT;
    } else if (has_header(codec) || (list->arrived[0] != 0U)) {
        publish(codec, receiver, used_of(codec, list));
    } else {
        /* The tail of a report, with no range in it, does not show that the road is clear. */
    }
    clear(codec, list);
}

void bg_list_header(const bg_codec_t *codec, bg_receiver_t *receiver, uint32_t count) {
    bg_list_t *list = &receiver->list;

    if (list->open != 0U) {
        end_report(codec, receiver);
    }
    /* A report is not held up for an optional part, unless the last one with objects had it. */
    if (list->heard_parts != 0U) {
        list->usual_parts = list->heard_parts;
    }
    list->heard_parts = 0U;
    list->expected = count;
    list->open = 1U;
    list->spoiled = 0U;
}

void bg_list_trailer(const bg_codec_t *codec, bg_receiver_t *receiver, uint32_t count,
                     uint8_t stamp) {
    const bg_listing_t *listing = &codec->table->listing;
    const uint32_t objects = bg_fewer(count, slots_of(codec));
    bg_list_t *list = &receiver->list;
    bool whole = count <= listing->slots;

    for (uint32_t part = 0U; part < (uint32_t)BG_LIST_PARTS; part++) {
        if ((((uint32_t)listing->parts >> part) & 1U) != 0U) {
            for (uint32_t slot = 0U; slot < objects; slot++) {
                whole = whole && (codec->sightings[slot].marks[part] == stamp);
            }
        }
    }
    if (whole) {
        publish(codec, receiver, objects);
    } else {
        receiver->traffic.dropped_reports++;
        list->trouble = (uint8_t)BG_TROUBLE_CORRUPT;
    }
    clear(codec, list);
}

/* The slot of the object with this id, or else the first free one. */
static uint32_t slot_for(const bg_codec_t *codec, const bg_list_t *list, int32_t id) {
    const uint32_t used = used_of(codec, list);
    uint32_t slot = 0U;

    while ((slot < used) && (codec->sightings[slot].fields[BG_FIELD_ID] != id)) {
        slot++;
    }
    return slot;
}

static void mark(const bg_codec_t *codec, bg_list_t *list, uint32_t slot, uint32_t part,
                 uint8_t stamp) {
    bg_sighting_t *sighting = &codec->sightings[slot];

    if ((sighting->marks[0] | sighting->marks[1] | sighting->marks[2]) == 0U) {
        sighting->fields[BG_FIELD_RANGE] = BG_UNKNOWN;
        sighting->fields[BG_FIELD_RANGE_RATE] = BG_UNKNOWN;
        sighting->fields[BG_FIELD_LATERAL] = 0;
        sighting->fields[BG_FIELD_LATERAL_RATE] = BG_UNKNOWN;
        sighting->fields[BG_FIELD_ID] = BG_UNKNOWN;
        sighting->fields[BG_FIELD_CLASS] = BG_CLASS_UNKNOWN;
        sighting->fields[BG_FIELD_INVALID] = 0;
        sighting->fields[BG_FIELD_NEW] = 0;
    }
    sighting->marks[part] = stamp;
    list->arrived[part]++;
    if (slot >= list->used) {
        list->used = (uint8_t)(slot + 1U);
    }
}

int32_t *bg_list_select(const bg_codec_t *codec, bg_receiver_t *receiver, const bg_row_t *row,
                        uint32_t value, uint8_t stamp) {
    const uint32_t part = bg_fewer(row->argument, (uint32_t)BG_LIST_PARTS - 1U);
    const uint32_t slots = slots_of(codec);
    const bool by_id = row->action == (uint8_t)BG_DO_ID;
    bg_list_t *list = &receiver->list;
    uint32_t slot = by_id ? slot_for(codec, list, bg_signed(value)) : value;
    int32_t *fields = list->unwanted;

    if ((slot < slots) && (codec->sightings[slot].marks[part] != 0U) &&
        !framed_by(codec, BG_FRAMING_TRAILER)) {
        end_report(codec, receiver);
        slot = by_id ? 0U : slot;
    }
    if (framed_by(codec, BG_FRAMING_NONE)) {
        list->open = 1U;
        list->expected = by_id ? UINT32_MAX : codec->table->listing.slots;
    }
    if (slot >= slots) {
        bg_list_spoil(list, (uint8_t)BG_TROUBLE_CORRUPT);
    } else if ((list->open != 0U) || !has_header(codec)) {
        mark(codec, list, slot, part, stamp);
        fields = codec->sightings[slot].fields;
        if (by_id) {
            fields[BG_FIELD_ID] = bg_signed(value);
        }
    } else {
        /* Its header was lost, or its report has ended. */
    }
    return fields;
}

void bg_list_spoil(bg_list_t *list, uint8_t trouble) {
    list->spoiled = 1U;
    list->trouble = trouble;
}

void bg_list_advance(const bg_codec_t *codec, bg_receiver_t *receiver, uint8_t parts) {
    bg_list_t *list = &receiver->list;

    list->idle_ms = 0U;
    list->heard_parts |= parts & PART_BITS;
    if ((list->open != 0U) &&
        complete(list, (uint32_t)codec->table->listing.parts | list->usual_parts)) {
        end_report(codec, receiver);
    }
}

uint32_t bg_list_age(const bg_codec_t *codec, bg_receiver_t *receiver, uint32_t elapsed_ms) {
    const bg_listing_t *listing = &codec->table->listing;
    bg_list_t *list = &receiver->list;

    if (list->idle_ms <= listing->pause_ms) {
        list->idle_ms += elapsed_ms;
    } else if (list->open != 0U) {
        end_report(codec, receiver);
    } else {
        list->spoiled = 0U;
    }

    uint32_t symptoms = list->says;
    if (receiver->report_age_ms <= (uint32_t)BG_SENSOR_TIMEOUT_MS) {
        receiver->report_age_ms += elapsed_ms;
    } else {
        symptoms = listing->symptoms[bg_fewer(list->trouble, (uint32_t)BG_TROUBLES - 1U)];
        codec->words[BG_WORD_OF(sensor_valid)] = 0;
    }
    return symptoms;
}
