/* Merges a run's channels, each at its own rate, into the samples that a target takes. */
#ifndef SAMPLING_H
#define SAMPLING_H

#include "batch.h"
#include "reports.h"

#define SAMPLING_SIGNAL  0 /* held from row to row */
#define SAMPLING_PEDAL   1 /* held over a short gap, and interpolated over a longer one */
#define SAMPLING_OBJECT  2
#define SAMPLING_COUNTER 3

/* No row bears on a tick that is more than this before it. */
#define SAMPLING_LOOK_AHEAD_MS 10000

typedef struct {
    const int64_t *ticks; /* of its rows; they do not fall */
    const double *cells;
    int64_t rows;
    int64_t next_row;
    int32_t role;
    int32_t slot;  /* of an object */
    int32_t place; /* the index of an object's field, or a signal's offset in ecu_sample_t */
    report_field_t field;
    int32_t interpolated; /* set once that has made a difference */
} sampling_channel_t;

typedef struct {
    ecu_sample_t sample; /* `tick` is the next to fill */
    report_state_t reports;
} sampling_t;

/*
 * Writes the samples up to, but not including, end_tick: one for the first tick, and one for each
 * change. `samples` needs room for one per tick. Returns their number. Pedals come first among
 * the channels.
 */
int64_t sampling_fill(sampling_t *state, sampling_channel_t *channels, int32_t channel_count,
                      int64_t end_tick, ecu_sample_t *samples);

#endif
