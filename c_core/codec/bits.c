/* Scales with a fraction, signals into their bits, and checksums. */
#include "codec_internal.h"

#define ID_BITS 0x1FFFFFFFU

uint32_t bg_fraction(const bg_row_t *row, uint32_t steps) {
    const uint64_t parts = ((uint64_t)steps * row->part) + ((uint64_t)row->rounding << 16U);

    return (uint32_t)(parts >> 32U);
}

static void put_half(uint32_t *data, bool big, uint32_t mask, uint32_t bits) {
    *data &= ~(big ? bg_swapped(mask) : mask);
    *data |= big ? bg_swapped(bits & mask) : (bits & mask);
}

void bg_put_bits(bg_frame_t *frame, const bg_row_t *row, uint32_t value) {
    const bool big = row->place == (uint8_t)BG_PLACE_BIG;
    uint32_t *low = &frame->data[big ? 1U : 0U];
    uint32_t *high = &frame->data[big ? 0U : 1U];
    const uint32_t shift = (uint32_t)row->position % 32U;
    const uint32_t ones = bg_ones(row);

    if (row->position < 32U) {
        const uint32_t back = 31U - shift;
        put_half(low, big, ones << shift, value << shift);
        put_half(high, big, (ones >> 1U) >> back, (value >> 1U) >> back);
    } else {
        put_half(high, big, ones << shift, value << shift);
    }
}

/* Passes over the byte `skipped`, counted from 0. */
static uint32_t crc8_after(uint32_t before, bg_number_t bytes, uint32_t count, uint32_t skipped) {
    /* The remainders of the polynomial 0x1D, for four bits at a time. */
    static const uint8_t remainders[16] = {0x00U, 0x1DU, 0x3AU, 0x27U, 0x74U, 0x69U, 0x4EU, 0x53U,
                                           0xE8U, 0xF5U, 0xD2U, 0xCFU, 0x9CU, 0x81U, 0xA6U, 0xBBU};
    uint32_t low = bytes.low;
    uint32_t crc = before;

    for (uint32_t index = 0U; index < count; index++) {
        if (index != skipped) {
            crc ^= low;
            crc = (crc << 4U) ^ remainders[(crc >> 4U) % 16U];
            crc = (crc << 4U) ^ remainders[(crc >> 4U) % 16U];
        }
        low = (index == 3U) ? bytes.high : (low >> 8U);
    }
    return crc;
}

static uint32_t crc8(const bg_frame_t *frame, const bg_row_t *row) {
    const uint32_t from_low_end = (uint32_t)row->position / 8U;
    const uint32_t own =
        (row->place == (uint8_t)BG_PLACE_LITTLE) ? from_low_end : (7U - from_low_end);
    const bg_number_t id = {frame->id, 0U};
    const bg_number_t data = {frame->data[0], frame->data[1]};
    uint32_t crc = 0xFFU;

    if (row->argument == (uint8_t)BG_CHECK_BRAKEGUARD) {
        crc = crc8_after(crc, id, 2U, 2U);
    }
    return ~crc8_after(crc, data, bg_fewer(frame->length, 8U), own);
}

/* Only the low byte of the total counts, so the higher bits of what is added do no harm. */
static uint32_t sum(const bg_frame_t *frame, const bg_row_t *row) {
    const uint32_t id = frame->id & ID_BITS;
    const uint8_t kind = row->argument;
    bg_frame_t rest = {frame->id, frame->length, 0U, 0U, {frame->data[0], frame->data[1]}};
    const uint32_t length = bg_fewer(frame->length, 8U);
    uint32_t total = 0U;

    bg_put_bits(&rest, row, 0U);
    for (uint32_t index = 0U; index < length; index++) {
        const uint32_t byte = rest.data[index / 4U] >> (8U * (index % 4U));
        total = (kind == (uint8_t)BG_CHECK_XOR8) ? (total ^ byte) : (total + byte);
    }
    if ((kind != (uint8_t)BG_CHECK_SUM8) && (kind != (uint8_t)BG_CHECK_XOR8)) {
        total += id + (id >> 8U) + (id >> 16U) + (id >> 24U);
    }
    if (kind == (uint8_t)BG_CHECK_TOYOTA) {
        total += length;
    }
    return (kind == (uint8_t)BG_CHECK_J1939) ? (total + (total >> 4U)) : total;
}

uint32_t bg_checksum(const bg_frame_t *frame, const bg_row_t *row) {
    const bool is_crc = row->argument >= (uint8_t)BG_CHECK_CRC8;

    return (is_crc ? crc8(frame, row) : sum(frame, row)) & bg_ones(row);
}
