/* Signals in and out of their bits, their scales, and checksums. */
#include "codec_internal.h"

#define ID_BITS 0x1FFFFFFFU

static uint32_t swapped(uint32_t bytes) {
    return (bytes << 24U) | ((bytes & 0xFF00U) << 8U) | ((bytes >> 8U) & 0xFF00U) | (bytes >> 24U);
}

static uint32_t ones(uint8_t width) {
    return (width < 32U) ? (((uint32_t)1U << width) - 1U) : UINT32_MAX;
}

/* The data as one number, in the row's byte order. */
static uint64_t number_of(const bg_frame_t *frame, const bg_row_t *row) {
    const bool big = row->place == (uint8_t)BG_PLACE_BIG;
    const uint32_t low = big ? swapped(frame->data[1]) : frame->data[0];
    const uint32_t high = big ? swapped(frame->data[0]) : frame->data[1];

    return ((uint64_t)high << 32U) | low;
}

uint32_t bg_bits(const bg_frame_t *frame, const bg_row_t *row) {
    return (uint32_t)(number_of(frame, row) >> (row->position % 64U)) & ones(row->width);
}

void bg_put_bits(bg_frame_t *frame, const bg_row_t *row, uint32_t value) {
    const uint32_t change = (bg_bits(frame, row) ^ value) & ones(row->width);
    const uint64_t changes = (uint64_t)change << (row->position % 64U);
    const uint32_t low = (uint32_t)changes;
    const uint32_t high = (uint32_t)(changes >> 32U);
    const bool big = row->place == (uint8_t)BG_PLACE_BIG;

    frame->data[0] ^= big ? swapped(high) : low;
    frame->data[1] ^= big ? swapped(low) : high;
}

bool bg_convert(const bg_row_t *row, uint32_t raw, uint32_t *value) {
    const uint32_t steps = (raw ^ row->flip) - row->least;
    const bool applies = steps <= row->span;

    if (applies) {
        *value = row->base + (steps * row->whole);
        if (row->part != 0U) {
            const uint64_t parts = ((uint64_t)steps * row->part) + ((uint64_t)row->rounding << 16U);
            *value += (uint32_t)(parts >> 32U);
        }
    }
    return applies;
}

static uint32_t byte_of(const bg_frame_t *frame, uint32_t index) {
    return (frame->data[(index / 4U) % 2U] >> (8U * (index % 4U))) & 0xFFU;
}

static uint32_t crc8_after(uint32_t crc, uint32_t byte) {
    /* The remainders of the polynomial 0x1D, for four bits at a time. */
    static const uint8_t remainders[16] = {0x00U, 0x1DU, 0x3AU, 0x27U, 0x74U, 0x69U, 0x4EU, 0x53U,
                                           0xE8U, 0xF5U, 0xD2U, 0xCFU, 0x9CU, 0x81U, 0xA6U, 0xBBU};
    const uint32_t both = (crc ^ byte) & 0xFFU;
    const uint32_t half = ((both << 4U) ^ remainders[both >> 4U]) & 0xFFU;

    return (half << 4U) ^ remainders[half >> 4U];
}

static uint32_t crc8(const bg_frame_t *frame, const bg_row_t *row) {
    const uint32_t from_low_end = (uint32_t)row->position / 8U;
    const uint32_t own =
        (row->place == (uint8_t)BG_PLACE_LITTLE) ? from_low_end : (7U - from_low_end);
    const uint32_t length = bg_fewer(frame->length, 8U);
    uint32_t crc = 0xFFU;

    if (row->argument == (uint8_t)BG_CHECK_BRAKEGUARD) {
        crc = crc8_after(crc8_after(crc, frame->id), frame->id >> 8U);
    }
    for (uint32_t index = 0U; index < length; index++) {
        if (index != own) {
            crc = crc8_after(crc, byte_of(frame, index));
        }
    }
    return ~crc;
}

static uint32_t sum(const bg_frame_t *frame, const bg_row_t *row) {
    const uint32_t id = frame->id & ID_BITS;
    const uint8_t kind = row->argument;
    bg_frame_t rest = {frame->id, frame->length, 0U, 0U, {frame->data[0], frame->data[1]}};
    const uint32_t length = bg_fewer(frame->length, 8U);
    uint32_t total = 0U;

    bg_put_bits(&rest, row, 0U);
    for (uint32_t index = 0U; index < length; index++) {
        const uint32_t byte = byte_of(&rest, index);
        total = (kind == (uint8_t)BG_CHECK_XOR8) ? (total ^ byte) : (total + byte);
    }
    if ((kind != (uint8_t)BG_CHECK_SUM8) && (kind != (uint8_t)BG_CHECK_XOR8)) {
        /* Only the low byte of the total counts, so the id's higher bits do no harm. */
        total += id + (id >> 8U) + (id >> 16U) + (id >> 24U);
    }
    if (kind == (uint8_t)BG_CHECK_TOYOTA) {
        total += length;
    }
    return (kind == (uint8_t)BG_CHECK_J1939) ? (total + (total >> 4U)) : total;
}

uint32_t bg_checksum(const bg_frame_t *frame, const bg_row_t *row) {
    const bool is_crc = row->argument >= (uint8_t)BG_CHECK_CRC8;

    return (is_crc ? crc8(frame, row) : sum(frame, row)) & ones(row->width);
}
