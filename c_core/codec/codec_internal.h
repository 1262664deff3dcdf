/* What the codec's files share. */
#ifndef BG_CODEC_INTERNAL_H
#define BG_CODEC_INTERNAL_H

#include <stdbool.h>
#include <stddef.h>

#include "codec.h"

/* Where a field of bg_input_t is among the words. */
#define BG_WORD_OF(field) ((uint32_t)offsetof(bg_input_t, field) / 4U)

static inline uint32_t bg_fewer(uint32_t a, uint32_t b) {
    return (a < b) ? a : b;
}

static inline int32_t bg_one_if(bool condition) {
    return condition ? 1 : 0;
}

static inline int32_t *bg_word(const bg_codec_t *codec, uint8_t word) {
    return &codec->words[word % (uint32_t)BG_WORDS];
}

/* The number that these bits stand for in two's complement. */
static inline int32_t bg_signed(uint32_t bits) {
    const uint32_t low = bits & 0x7FFFFFFFU;

    return (int32_t)low + ((bits == low) ? 0 : INT32_MIN);
}

/* A frame's data as one number of 64 bits. A Cortex-M0 is slow to shift a uint64_t. */
typedef struct {
    uint32_t low;
    uint32_t high;
} bg_number_t;

static inline uint32_t bg_swapped(uint32_t bytes) {
    return (bytes << 24U) | ((bytes & 0xFF00U) << 8U) | ((bytes >> 8U) & 0xFF00U) | (bytes >> 24U);
}

/* The ones of a row's width, which is from 1 to 32. */
static inline uint32_t bg_ones(const bg_row_t *row) {
    return UINT32_MAX >> ((32U - (uint32_t)row->width) % 32U);
}

static inline uint32_t bg_bits(const bg_number_t *number, const bg_row_t *row) {
    const uint32_t shift = (uint32_t)row->position % 32U;
    const uint32_t high = number->high;
    uint32_t bits = high >> shift;

    if (row->position < 32U) {
        bits = (number->low >> shift) | ((high << 1U) << (31U - shift));
    }
    return bits & bg_ones(row);
}

/* The row applies if this is at most its span. */
static inline uint32_t bg_steps(const bg_row_t *row, uint32_t raw) {
    return (raw ^ row->flip) - row->least;
}

/* bits.c */
uint32_t bg_fraction(const bg_row_t *row, uint32_t steps);

static inline uint32_t bg_value(const bg_row_t *row, uint32_t steps) {
    const uint32_t value = row->base + (steps * row->whole);

    return (row->part == 0U) ? value : (value + bg_fraction(row, steps));
}

void bg_put_bits(bg_frame_t *frame, const bg_row_t *row, uint32_t value);
/* What the row's bits should be. */
uint32_t bg_checksum(const bg_frame_t *frame, const bg_row_t *row);

/* list.c */
void bg_list_header(const bg_codec_t *codec, bg_receiver_t *receiver, uint32_t count);
void bg_list_trailer(const bg_codec_t *codec, bg_receiver_t *receiver, uint32_t count,
                     uint8_t stamp);
/* Returns the fields of the object that a BG_DO_SLOT or BG_DO_ID row selects. */
int32_t *bg_list_select(const bg_codec_t *codec, bg_receiver_t *receiver, const bg_row_t *row,
                        uint32_t value, uint8_t stamp);
void bg_list_spoil(bg_list_t *list, uint8_t trouble);
/* Follows each frame of the list, sound or not, and ends the report once it is whole. */
void bg_list_advance(const bg_codec_t *codec, bg_receiver_t *receiver, uint8_t parts);
uint32_t bg_list_age(const bg_codec_t *codec, bg_receiver_t *receiver, uint32_t elapsed_ms);

/* choice.c: gives the core those of the first `count` sightings that matter most. */
void bg_choose(const bg_codec_t *codec, uint32_t count);

#endif
