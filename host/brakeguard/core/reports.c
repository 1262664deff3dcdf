#include "reports.h"

#include <math.h>

#define SHORTEST_REPORT_MS 20
#define HEARTBEAT_MS       150

double report_rounded(double value) {
    /* Near this number a double has no fraction, so adding it rounds, with no branch on the sign.
     */
    const double shift = 0x1.8p52;

    return value * value < 0x1p102 ? (value + shift) - shift : value;
}

static double scaled(const report_field_t *field, double cell) {
    return report_rounded(report_rounded(cell / field->step) * (field->step * field->scale));
}

int32_t report_signal(const report_field_t *field, double cell) {
    if (isnan(cell)) {
        return field->neutral;
    }
    const double value = scaled(field, cell);
    if (value < field->least) {
        return field->least;
    }
    return value > field->most ? field->most : (int32_t)value;
}

void report_init(report_state_t *state, const report_field_t *fields, int32_t tick_ms) {
    for (int32_t field = 0; field < REPORT_FIELDS; field++) {
        state->fields[field] = fields[field];
        for (int32_t slot = 0; slot < BG_MAX_OBJECTS; slot++) {
            state->cells[slot][field] = NAN;
        }
    }
    state->counter = NAN;
    state->report_tick = -1;
    state->period = -1;
    state->tick_ms = tick_ms;
    state->has_counter = 0;
    state->counted = 0;
    state->changed = 1;
}

void report_set(report_state_t *state, int32_t slot, int32_t field, double cell) {
    double *held = &state->cells[slot][field];

    state->changed |= cell != *held && !(isnan(cell) && isnan(*held));
    *held = cell;
}

void report_set_all(report_state_t *state, const double *cells) {
    for (int32_t index = 0; index < BG_MAX_OBJECTS * REPORT_FIELDS; index++) {
        report_set(state, index / REPORT_FIELDS, index % REPORT_FIELDS, cells[index]);
    }
}

void report_count(report_state_t *state, double counter) {
    if (!isnan(counter)) {
        state->counted |= counter != state->counter;
        state->counter = counter;
        state->has_counter = 1;
    }
}

static int32_t id_of(double cell, int32_t slot) {
    if (!(cell > -1e18 && cell < 1e18)) {
        return slot + 1;
    }
    return (int32_t)(((int64_t)report_rounded(cell) % REPORT_IDS + REPORT_IDS) % REPORT_IDS);
}

/* Returns 0 if the slot is empty, or its object is out of view. */
static int32_t read_object(const report_state_t *state, int32_t slot, bg_object_t *object) {
    const double *cells = state->cells[slot];
    int32_t values[REPORT_FIELDS] = {0};

    if (isnan(cells[REPORT_RANGE]) || isnan(cells[REPORT_RATE])) {
        return 0;
    }
    for (int32_t index = 0; index < REPORT_FIELDS; index++) {
        const report_field_t *field = &state->fields[index];
        if (index == REPORT_ID) {
            values[REPORT_ID] = id_of(cells[REPORT_ID], slot);
        } else if (isnan(cells[index])) {
            values[index] = field->neutral;
        } else {
            const double value = scaled(field, cells[index]);
            if (value < field->least || value > field->most) {
                return 0;
            }
            values[index] = (int32_t)value;
        }
    }
    *object = (bg_object_t){
        .range_mm = values[REPORT_RANGE],
        .range_rate_mmps = values[REPORT_RATE],
        .lateral_mm = values[REPORT_LATERAL],
        .lateral_rate_mmps = values[REPORT_LATERAL_RATE],
        .id = values[REPORT_ID],
        .object_class = values[REPORT_CLASS],
    };
    return 1;
}

static void write_report(const report_state_t *state, bg_input_t *input) {
    const int32_t is_first = state->report_tick < 0;
    int32_t count = 0;

    for (int32_t slot = 0; slot < BG_MAX_OBJECTS; slot++) {
        count += read_object(state, slot, &input->objects[count]);
    }
    for (int32_t place = count; place < input->object_count; place++) {
        input->objects[place] = (bg_object_t){0};
    }
    input->object_count = count;
    input->sensor_frame =
        is_first || input->sensor_frame == INT32_MAX ? 0 : input->sensor_frame + 1;
}

int64_t report_update(report_state_t *state, int64_t tick, bg_input_t *input) {
    const int32_t heartbeat = HEARTBEAT_MS / state->tick_ms;
    int32_t is_due = state->report_tick < 0 || state->counted;

    if (!state->has_counter) {
        is_due |= tick - state->report_tick >= heartbeat;
        if (state->changed) {
            const int64_t period = tick / ((SHORTEST_REPORT_MS - 1) / state->tick_ms + 1);
            is_due |= period != state->period;
            state->period = period;
        }
    }
    state->counted = 0;
    state->changed = 0;
    if (is_due) {
        write_report(state, input);
        state->report_tick = tick;
    }
    return state->has_counter ? INT64_MAX : state->report_tick + heartbeat;
}
