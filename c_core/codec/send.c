/* From signals to frames. */
#include "codec_internal.h"

#define BUSES 4U

/* Bits that no row writes are zero. */
static void encode(const bg_codec_t *codec, const bg_sent_t *message, uint32_t counter,
                   bg_frame_t *frame) {
    const uint32_t end =
        bg_fewer((uint32_t)message->first_row + message->row_count, codec->table->row_count);
    uint32_t next = message->first_row;

    frame->id = message->id;
    frame->length = message->length;
    frame->bus = message->bus;
    frame->data[0] = 0U;
    frame->data[1] = 0U;
    while (next < end) {
        const bg_row_t *row = &codec->rows[next];
        const uint32_t steps = bg_steps(row, (uint32_t)*bg_word(codec, row->word));

        next++;
        if (steps <= row->span) {
            switch (row->action) {
            case BG_DO_SKIP:
                next += row->argument;
                break;
            case BG_DO_CHECKSUM:
                bg_put_bits(frame, row, bg_checksum(frame, row));
                break;
            case BG_DO_COUNTER:
                bg_put_bits(frame, row, counter);
                break;
            default:
                bg_put_bits(frame, row, bg_value(row, steps));
                break;
            }
        }
    }
}

uint32_t bg_codec_send(const bg_codec_t *codec, bg_sender_t *sender, uint32_t elapsed_ms) {
    const uint32_t count = bg_fewer(codec->table->sent_count, (uint32_t)BG_SENT);
    uint8_t sent[BUSES] = {0U, 0U, 0U, 0U};
    uint32_t frames = 0U;

    for (uint32_t number = 0U; number < count; number++) {
        const bg_sent_t *message = &codec->table->sent[number];
        bool due = sender->left_ms[number] <= elapsed_ms;

        for (uint32_t trigger = 0U; trigger < (uint32_t)BG_TRIGGERS; trigger++) {
            const int32_t value = *bg_word(codec, message->triggers[trigger]);
            due = due || (value != sender->triggers[number][trigger]);
            sender->triggers[number][trigger] = value;
        }
        uint8_t *on_bus = &sent[message->bus % BUSES];
        if (due && (*on_bus >= (uint8_t)BG_FRAMES_AT_ONCE)) {
            sender->left_ms[number] = 0U;
        } else if (due) {
            (*on_bus)++;
            sender->left_ms[number] = message->period_ms;
            sender->counters[number]++;
            encode(codec, message, sender->counters[number],
                   &sender->outbox[frames % (uint32_t)BG_SENT]);
            frames++;
        } else {
            sender->left_ms[number] -= elapsed_ms;
        }
    }
    return frames;
}
