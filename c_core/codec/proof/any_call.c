/*
 * Every call of the codec, for Frama-C's Eva: any table, rows, signals, frames and state. Since the
 * state is any bytes at all, this covers every sequence of calls too.
 */
#include "__fc_builtin.h"
#include "codec.h"

#define ANY(object) Frama_C_make_unknown((char *)&(object), sizeof(object))

static void call(const bg_row_t *rows, uint8_t most_rows) {
    bg_table_t table;
    int32_t words[BG_WORDS];
    bg_receiver_t receiver;
    bg_sender_t sender;
    bg_ring_t ring;
    const bg_codec_t codec = {&table, rows, words};
    const uint32_t elapsed_ms = Frama_C_unsigned_int_interval(0, UINT32_MAX);

    ANY(table);
    ANY(words);
    ANY(receiver);
    ANY(sender);
    ANY(ring);
    table.row_count = Frama_C_unsigned_char_interval(0, most_rows);
    if (Frama_C_nondet(0, 1)) {
        (void)bg_codec_receive(&codec, &receiver, &ring);
    } else if (Frama_C_nondet(0, 1)) {
        (void)bg_codec_age(&codec, &receiver, elapsed_ms);
    } else {
        (void)bg_codec_send(&codec, &sender, elapsed_ms);
    }
}

/* The short table shows that no row past row_count is read. */
void any_call(void) {
    bg_row_t most[UINT8_MAX];
    bg_row_t few[2];

    ANY(most);
    ANY(few);
    call(most, UINT8_MAX);
    call(few, 2);
}
