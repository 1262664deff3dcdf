/*
 * How the columns of a run become the core's input, and when they make a new report of the sensor.
 * Replays, `Ecu` and the FMU all go by this. A cell is a value in its column's unit, or NaN.
 */
#ifndef REPORTS_H
#define REPORTS_H

#include "brakeguard.h"

/* The fields of bg_object_t, in its order. */
enum { REPORT_RANGE, REPORT_RATE, REPORT_LATERAL, REPORT_LATERAL_RATE, REPORT_ID, REPORT_CLASS };
#define REPORT_FIELDS 6

#define REPORT_IDS 256

/* A cell is rounded to `step` and multiplied by `scale`. The rest is in the field's unit. */
typedef struct {
    double step;
    double scale;
    int32_t least;
    int32_t most;
    int32_t neutral; /* for an empty cell */
} report_field_t;

/* Holds no pointer, so that a copy of it is a saved state. */
typedef struct {
    report_field_t fields[REPORT_FIELDS];
    double cells[BG_MAX_OBJECTS][REPORT_FIELDS];
    double counter;
    int64_t report_tick; /* of the latest report; negative before the first */
    int64_t period;      /* the latest in which the cells changed */
    int32_t tick_ms;
    int32_t has_counter; /* set it at the start for a sensor that is silent until it counts */
    int32_t counted;     /* the counter has moved since the latest call of report_update */
    int32_t changed;     /* so has a cell */
} report_state_t;

/* To the nearest whole number, and a half to the even one. An FMU links no libm for it. */
double report_rounded(double value);

/* A vehicle signal, held within the field's limits. */
int32_t report_signal(const report_field_t *field, double cell);

/* `fields` has one for each of an object's. */
void report_init(report_state_t *state, const report_field_t *fields, int32_t tick_ms);

/* Sets one cell. Slots and fields count from 0. */
void report_set(report_state_t *state, int32_t slot, int32_t field, double cell);

/* Sets all cells, slot after slot. */
void report_set_all(report_state_t *state, const double *cells);

/* Sets the sensor's counter. From its first value on, it alone says when there is a report. */
void report_count(report_state_t *state, double counter);

/*
 * Writes a report to `input` if there is one at this tick: at the first, and when the counter has
 * moved. With no counter the sensor is alive: it reports when a cell has changed, but only once in
 * 20 ms as no radar is quicker, and repeats itself after 150 ms.
 *
 * A report has the objects with a range and a rate, and no field beyond its limits. An object with
 * no id has its slot's number, and ids are taken modulo REPORT_IDS.
 *
 * Call it after each change, and at the tick that it returns.
 */
int64_t report_update(report_state_t *state, int64_t tick, bg_input_t *input);

#endif
