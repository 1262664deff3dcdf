#include "sampling.h"

/* Held between rows further apart than this, a slow pedal would look like a series of stabs. */
#define PEDAL_HOLD_MS 25

static int64_t earlier(int64_t a, int64_t b) {
    return a < b ? a : b;
}

/* Returns 1 if that changed the sample. */
static int32_t set_signal(sampling_t *state, const sampling_channel_t *channel, double cell) {
    int32_t *field = (int32_t *)(void *)((char *)&state->sample + channel->place);
    const int32_t before = *field;

    *field = report_signal(&channel->field, cell);
    return *field != before;
}

static int32_t set_cell(sampling_t *state, const sampling_channel_t *channel, double cell) {
    if (channel->role == SAMPLING_OBJECT) {
        report_set(&state->reports, channel->slot, channel->place, cell);
    } else if (channel->role == SAMPLING_COUNTER) {
        report_count(&state->reports, cell);
    } else {
        return set_signal(state, channel, cell);
    }
    return 0;
}

/* Moves a pedal towards its next row. Before its first, it stands where that has it. */
static int32_t move_pedal(sampling_t *state, sampling_channel_t *channel, int64_t *next_tick) {
    const int64_t row = channel->next_row;
    const int64_t tick = state->sample.tick;
    const int64_t end = channel->ticks[row];
    int64_t start = end - SAMPLING_LOOK_AHEAD_MS / state->reports.tick_ms;

    if (row > 0 && channel->ticks[row - 1] > start) {
        start = channel->ticks[row - 1];
    }
    if (tick < start) {
        *next_tick = earlier(*next_tick, start);
        return 0;
    }
    if (row == 0) {
        return set_signal(state, channel, channel->cells[0]);
    }
    const double rise = channel->cells[row] - channel->cells[row - 1];
    if ((end - start) * state->reports.tick_ms <= PEDAL_HOLD_MS || rise == 0) {
        return 0;
    }
    const double slope = rise / (double)(end - start);
    channel->interpolated = 1;
    *next_tick = tick + 1;
    return set_signal(state, channel, slope * (double)(tick - start) + channel->cells[row - 1]);
}

/* Takes a channel up to the sample's tick, and brings `next_tick` forward to its next change. */
static int32_t advance(sampling_t *state, sampling_channel_t *channel, int64_t *next_tick) {
    int64_t row = channel->next_row;
    int32_t changed = 0;

    while (row < channel->rows && channel->ticks[row] <= state->sample.tick) {
        row++;
    }
    if (row > channel->next_row) {
        channel->next_row = row;
        changed = set_cell(state, channel, channel->cells[row - 1]);
    }
    if (row < channel->rows) {
        *next_tick = earlier(*next_tick, channel->ticks[row]);
        if (channel->role == SAMPLING_PEDAL) {
            changed |= move_pedal(state, channel, next_tick);
        }
    }
    return changed;
}

int64_t sampling_fill(sampling_t *state, sampling_channel_t *channels, int32_t channel_count,
                      int64_t end_tick, ecu_sample_t *samples) {
    ecu_sample_t *sample = &state->sample;
    int64_t count = 0;

    while (sample->tick < end_tick) {
        int64_t next_tick = end_tick;
        int32_t changed = count == 0;

        for (int32_t index = 0; index < channel_count; index++) {
            changed |= advance(state, &channels[index], &next_tick);
        }
        next_tick =
            earlier(next_tick, report_update(&state->reports, sample->tick, &sample->input));
        if (changed || state->reports.report_tick == sample->tick) {
            samples[count++] = *sample;
        }
        sample->tick = next_tick;
    }
    return count;
}
