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

/* How long a value that moves by `slope` a tick rounds as it does now. */
static double steady_ticks(double value, double slope) {
    return (report_rounded(value) + (slope > 0 ? 0.5 : -0.5) - value) / slope;
}

/* Moves a pedal towards its next row. Before its first, it stands where that has it. */
static int32_t move_pedal(sampling_t *state, sampling_channel_t *channel, int64_t *next_tick) {
    const int64_t row = channel->next_row;
    const int64_t tick = state->sample.tick;

    if (row == channel->rows || (row > 0 && channel->ticks[row] - channel->ticks[row - 1] == 1)) {
        return 0;
    }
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
    const double cell = slope * (double)(tick - start) + channel->cells[row - 1];
    const double steady = steady_ticks(cell / channel->field.step, slope / channel->field.step);
    if (steady < (double)(*next_tick - tick)) {
        *next_tick = tick + (steady < 1 ? 1 : (int64_t)steady);
    }
    channel->interpolated = 1;
    return set_signal(state, channel, cell);
}

/* Takes each channel up to the sample's tick. `due` is the next tick at which any has a row. */
static int32_t take_rows(sampling_t *state, sampling_channel_t *channels, int32_t count,
                         int64_t *due) {
    const int64_t tick = state->sample.tick;
    int64_t soonest = INT64_MAX;
    int32_t changed = 0;

    for (sampling_channel_t *channel = channels; channel < channels + count; channel++) {
        int64_t row = channel->next_row;
        while (row < channel->rows && channel->ticks[row] <= tick) {
            row++;
        }
        if (row > channel->next_row) {
            channel->next_row = row;
            changed |= set_cell(state, channel, channel->cells[row - 1]);
        }
        if (row < channel->rows) {
            soonest = earlier(soonest, channel->ticks[row]);
        }
    }
    *due = earlier(soonest, report_update(&state->reports, tick, &state->sample.input));
    return changed || state->reports.report_tick == tick;
}

int64_t sampling_fill(sampling_t *state, sampling_channel_t *channels, int32_t channel_count,
                      int64_t end_tick, ecu_sample_t *samples) {
    ecu_sample_t *sample = &state->sample;
    int64_t due = sample->tick;
    int64_t count = 0;

    while (sample->tick < end_tick) {
        int32_t changed = sample->tick == due && take_rows(state, channels, channel_count, &due);
        int64_t next_tick = earlier(due, end_tick);

        for (int32_t at = 0; at < channel_count && channels[at].role == SAMPLING_PEDAL; at++) {
            changed |= move_pedal(state, &channels[at], &next_tick);
        }
        if (changed || count == 0) {
            samples[count++] = *sample;
        }
        sample->tick = next_tick;
    }
    return count;
}
