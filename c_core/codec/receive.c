/* From frames to signals, and the watch on their age. */
#include "codec_internal.h"

/* A frame on its way through the rows of one message. */
typedef struct {
    const bg_frame_t *frame;
    const bg_received_t *message;
    uint32_t index;
    int32_t *fields; /* of the selected object */
    uint8_t stamp;
    uint8_t trouble; /* BG_TROUBLE_SILENT while the frame is sound */
} reading_t;

/* Seven bits of a counter, with a mark that tells them from "none yet". */
static uint8_t marked(uint32_t counter) {
    return (uint8_t)((counter & 0x7FU) | 0x80U);
}

static uint32_t bit_of(uint32_t watch) {
    return (watch < (uint32_t)BG_WATCHES) ? ((uint32_t)1U << watch) : 0U;
}

/* Where several nodes send a signal, the first keeps it until it falters. */
static void set(const bg_codec_t *codec, bg_receiver_t *receiver, const bg_row_t *row,
                uint32_t value, uint8_t sender) {
    const uint32_t watch = row->argument;

    if (watch >= (uint32_t)BG_WATCHES) {
        *bg_word(codec, row->word) = bg_signed(value);
    } else if ((sender == receiver->senders[watch]) ||
               ((receiver->traffic.fresh & bit_of(watch)) == 0U) ||
               (receiver->ages_ms[watch] > (codec->table->watches[watch].timeout_ms / 2U))) {
        *bg_word(codec, row->word) = bg_signed(value);
        receiver->senders[watch] = sender;
        receiver->ages_ms[watch] = 0U;
        receiver->traffic.fresh |= bit_of(watch);
        receiver->traffic.heard |= bit_of(watch);
    } else {
        /* Another node has it. */
    }
}

static bool counter_moves(bg_receiver_t *receiver, const reading_t *reading, uint32_t counter) {
    const uint32_t place = reading->message->first_counter + reading->index;
    uint8_t *last = &receiver->counters[place % (uint32_t)BG_COUNTERS];
    const bool moves = *last != marked(counter);

    *last = marked(counter);
    return moves;
}

/* Returns how many of the following rows to pass over. */
static uint32_t act(const bg_codec_t *codec, bg_receiver_t *receiver, reading_t *reading,
                    const bg_row_t *row, uint32_t value) {
    uint32_t skipped = 0U;

    switch (row->action) {
    case BG_DO_SKIP:
        skipped = row->argument;
        break;
    case BG_DO_SET:
        set(codec, receiver, row, value, (uint8_t)(reading->frame->id & 0xFFU));
        break;
    case BG_DO_CHECKSUM:
        if (value != bg_checksum(reading->frame, row)) {
            reading->trouble = (uint8_t)BG_TROUBLE_CORRUPT;
            skipped = UINT8_MAX;
        }
        break;
    case BG_DO_COUNTER:
        if (!counter_moves(receiver, reading, value)) {
            reading->trouble = (uint8_t)BG_TROUBLE_FROZEN;
            skipped = UINT8_MAX;
        }
        break;
    case BG_DO_RAISE:
        *bg_word(codec, row->word) = bg_signed((uint32_t)*bg_word(codec, row->word) | value);
        break;
    case BG_DO_REJECT:
        receiver->traffic.heard |= bit_of(row->argument);
        reading->trouble = (uint8_t)BG_TROUBLE_CORRUPT;
        break;
    case BG_DO_STAMP:
        reading->stamp = marked(value);
        break;
    case BG_DO_SLOT:
    case BG_DO_ID:
        reading->fields = bg_list_select(codec, receiver, row, value, reading->stamp);
        break;
    case BG_DO_HEADER:
        bg_list_header(codec, receiver, value);
        break;
    case BG_DO_TRAILER:
        bg_list_trailer(codec, receiver, value, reading->stamp);
        break;
    default:
        /* An unknown action does nothing. */
        break;
    }
    return skipped;
}

/* Returns whether the frame is sound. */
static bool decode(const bg_codec_t *codec, bg_receiver_t *receiver, const bg_received_t *message,
                   const bg_frame_t *frame, uint32_t index) {
    const uint32_t end =
        bg_fewer((uint32_t)message->first_row + message->row_count, codec->table->row_count);
    reading_t reading = {frame,      message,          index, receiver->list.unwanted,
                         marked(0U), BG_TROUBLE_SILENT};
    uint32_t next = message->first_row;
    bg_number_t numbers[BG_PLACE_WORD];

    numbers[BG_PLACE_LITTLE].low = frame->data[0];
    numbers[BG_PLACE_LITTLE].high = frame->data[1];
    numbers[BG_PLACE_BIG].low = bg_swapped(frame->data[1]);
    numbers[BG_PLACE_BIG].high = bg_swapped(frame->data[0]);
    numbers[BG_PLACE_INDEX].low = index;
    numbers[BG_PLACE_INDEX].high = 0U;
    if (frame->length < message->length) {
        reading.trouble = (uint8_t)BG_TROUBLE_CORRUPT;
        next = end;
    }
    while (next < end) {
        const bg_row_t *row = &codec->rows[next];
        const uint32_t place = row->place;
        const uint32_t raw = (place >= (uint32_t)BG_PLACE_WORD)
                                 ? (uint32_t)*bg_word(codec, row->word)
                                 : bg_bits(&numbers[place], row);
        const uint32_t steps = bg_steps(row, raw);

        next++;
        if (steps <= row->span) {
            const uint32_t value = bg_value(row, steps);

            /* Most rows of a busy tick are fields, so they are spared the switch. */
            if (row->action == (uint8_t)BG_DO_FIELD) {
                reading.fields[row->argument % (uint32_t)BG_FIELDS] = bg_signed(value);
            } else {
                next += act(codec, receiver, &reading, row, value);
            }
        }
    }
    const bool sound = reading.trouble == (uint8_t)BG_TROUBLE_SILENT;
    if (message->of_list != 0U) {
        if (!sound) {
            bg_list_spoil(&receiver->list, reading.trouble);
        }
        bg_list_advance(codec, receiver, message->of_list);
    }
    return sound;
}

/* The first of `count` messages, from `first` on, whose range of ids has the key; or else count. */
static uint32_t search(const bg_received_t *messages, uint32_t count, uint32_t first,
                       uint32_t key) {
    uint32_t number = first;

    while ((number < count) &&
           (((key & messages[number].mask) - messages[number].key) > messages[number].reach)) {
        number++;
    }
    return number;
}

/* A frame may belong to several messages, as when J1939 signals are taken from chosen senders. */
static void take(const bg_codec_t *codec, bg_receiver_t *receiver, const bg_frame_t *frame) {
    const bg_received_t *messages = codec->table->received;
    const uint32_t count = bg_fewer(codec->table->received_count, (uint32_t)BG_RECEIVED);
    const uint32_t key = frame->id | ((uint32_t)frame->bus << 30U);
    uint32_t number = search(messages, count, 0U, key);
    uint32_t unknown = 1U;

    while (number < count) {
        const bg_received_t *message = &messages[number];
        const uint32_t offset = (key & message->mask) - message->key;
        const uint32_t stride = message->stride;
        uint32_t index = offset;

        if (stride > 1U) {
            index /= stride;
        }
        if ((index * stride) == offset) {
            if (!decode(codec, receiver, message, frame, index)) {
                receiver->traffic.bad_frames[number]++;
            }
            receiver->traffic.frames[number]++;
            unknown = 0U;
        }
        number = search(messages, count, number + 1U, key);
    }
    receiver->traffic.unknown += unknown;
}

/* The watches whose signals are needed and not there. */
static uint32_t lacking(const bg_table_t *table, const bg_receiver_t *receiver) {
    return ~receiver->traffic.fresh &
           (receiver->traffic.heard | ~(uint32_t)table->optional_watches);
}

static void show_validity(const bg_codec_t *codec, const bg_receiver_t *receiver) {
    const bg_table_t *table = codec->table;
    const uint32_t watches = lacking(table, receiver);

    codec->words[BG_WORD_OF(motion_valid)] = bg_one_if((watches & table->motion_watches) == 0U);
    codec->words[BG_WORD_OF(controls_valid)] = bg_one_if((watches & table->controls_watches) == 0U);
}

uint32_t bg_codec_receive(const bg_codec_t *codec, bg_receiver_t *receiver, bg_ring_t *ring) {
    uint32_t taken = 0U;

    if (ring->overflowed != 0U) {
        ring->tail = ring->head;
        ring->overflowed = 0U;
        receiver->traffic.overflows++;
        bg_list_spoil(&receiver->list, (uint8_t)BG_TROUBLE_CORRUPT);
    }
    const uint32_t head = ring->head % (uint32_t)BG_RING_FRAMES;
    uint32_t tail = ring->tail % (uint32_t)BG_RING_FRAMES;
    while ((tail != head) && (taken < codec->table->frames_per_call)) {
        take(codec, receiver, &ring->frames[tail]);
        tail = (tail + 1U) % (uint32_t)BG_RING_FRAMES;
        ring->tail = tail;
        taken++;
    }
    show_validity(codec, receiver);
    return taken;
}

uint32_t bg_codec_age(const bg_codec_t *codec, bg_receiver_t *receiver, uint32_t elapsed_ms) {
    const bg_table_t *table = codec->table;
    const uint32_t count = bg_fewer(table->watch_count, (uint32_t)BG_WATCHES);
    uint32_t symptoms = bg_list_age(codec, receiver, elapsed_ms);

    for (uint32_t number = 0U; number < count; number++) {
        const bg_watch_t *watch = &table->watches[number];

        if (receiver->ages_ms[number] <= watch->timeout_ms) {
            receiver->ages_ms[number] += elapsed_ms;
        } else {
            receiver->traffic.fresh &= ~bit_of(number);
            symptoms |= ((lacking(table, receiver) & bit_of(number)) != 0U) ? watch->symptom : 0U;
        }
        if ((receiver->traffic.fresh & bit_of(number)) == 0U) {
            *bg_word(codec, watch->word) = watch->neutral;
        }
    }
    show_validity(codec, receiver);
    return symptoms;
}
