/*
 * Every call of the codec, for Frama-C's Eva: any table, rows, signals, frames and state. Since the
 * state is any bytes at all, this covers every sequence of calls too.
 */
#include "__fc_builtin.h"
#include "codec.h"

#define ANY(object) Frama_C_make_unknown((char *)&(object), sizeof(object))

static void call(const bg_row_t *rows, bg_sighting_t *sightings, uint8_t most) {
    bg_table_t table;
    int32_t words[BG_WORDS];
    bg_receiver_t receiver;
    bg_sender_t sender;
    bg_ring_t ring;
    const bg_codec_t codec = {&table, rows, words, sightings};
    const uint32_t elapsed_ms = Frama_C_unsigned_int_interval(0, UINT32_MAX);

    ANY(table);
    ANY(words);
    ANY(receiver);
    ANY(sender);
    ANY(ring);
    table.row_count = Frama_C_unsigned_char_interval(0, most);
    table.listing.slots = Frama_C_unsigned_char_interval(0, most);
    if (Frama_C_nondet(0, 1)) {
        (void)bg_codec_receive(&codec, &receiver, &ring);
    } else if (Frama_C_nondet(0, 1)) {
        (void)bg_codec_age(&codec, &receiver, elapsed_ms);
    } else {
        (void)bg_codec_send(&codec, &sender, elapsed_ms);
    }
}

/* The short arrays show that nothing is touched past the counts that the table gives. */
void any_call(void) {
    bg_row_t most_rows[UINT8_MAX];
    bg_sighting_t most_sightings[BG_LIST_OBJECTS];
    bg_row_t few_rows[2];
    bg_sighting_t few_sightings[2];

    ANY(most_rows);
    ANY(most_sightings);
    ANY(few_rows);
    ANY(few_sightings);
    call(most_rows, most_sightings, UINT8_MAX);
    call(few_rows, few_sightings, 2);
}
