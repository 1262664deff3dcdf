#include "batch.h"

#include <stddef.h>
#include <stdlib.h>

#define PEDAL_VIEW_US 10000

static void describe(const batch_t *batch, const bg_input_t *input, batch_view_t *view) {
    *view = (batch_view_t){
        .tick = batch->tick - 1,
        .speed_mmps = input->speed_mmps,
        .output = batch->output,
    };
    bg_explain(&batch->core, input, &view->explanation);
    /* The core knows only that it is disabled, and not that a fault is why. */
    if (batch->lost & BATCH_AEBS) {
        view->explanation.aebs.status = BG_STATUS_FAILED;
    }
    if (batch->lost & BATCH_BAS) {
        view->explanation.bas.status = BG_STATUS_FAILED;
    }
}

static void log_view(batch_t *batch, const bg_input_t *input, int32_t is_edge) {
    batch_log_t *log = &batch->log;
    batch_view_t view;

    describe(batch, input, &view);
    /* The core takes a few ticks over a long report, and its reasons are whole only then. */
    if (view.explanation.aebs.judging && !is_edge) {
        return;
    }
    view.is_edge = is_edge;
    log->newest = view;
    log->newest_frame = input->sensor_frame;
    if (log->count == log->room) {
        const int64_t room = 2 * log->room + 16;
        batch_view_t *views = realloc(log->views, (size_t)room * sizeof(*views));
        if (views == NULL) {
            log->out_of_memory = 1;
            return;
        }
        log->views = views;
        log->room = room;
    }
    log->views[log->count++] = log->newest;
}

static int32_t has_news(const batch_t *batch, const bg_input_t *input) {
    const bg_output_t *now = &batch->output;
    const bg_output_t *before = &batch->log.newest.output;
    const int64_t since_us = (batch->tick - 1 - batch->log.newest.tick) * batch->tick_us;

    return input->sensor_frame != batch->log.newest_frame ||
           now->threat_range_mm != before->threat_range_mm ||
           now->threat_ttc_ms != before->threat_ttc_ms ||
           now->needed_decel_mmps2 != before->needed_decel_mmps2 ||
           ((input->pedal_force_n | input->pedal_travel_um) != 0 && since_us >= PEDAL_VIEW_US);
}

static void log_tick(batch_t *batch, const bg_input_t *input, int32_t is_edge) {
    if (is_edge ? batch->log.detail != BATCH_LOG_NOTHING
                : batch->log.detail == BATCH_LOG_ALL && has_news(batch, input)) {
        log_view(batch, input, is_edge);
    }
}

static int32_t warns(const ecu_change_t *change) {
    return change->warning_acoustic | change->warning_haptic | change->warning_optical;
}

static int32_t stage(const ecu_change_t *change) {
    return (change->brake_demand_mmps2 > 0) + (change->brake_demand_mmps2 >= BATCH_EMERGENCY_MMPS2);
}

/* Whether an event of model/trace.py may start or end between two changes. */
static int32_t is_edge(const ecu_change_t *before, const ecu_change_t *after) {
    return warns(after) != warns(before) || stage(after) != stage(before) ||
           after->brake_demand_mmps2 > before->brake_demand_mmps2 ||
           after->bas_active != before->bas_active || after->overridden != before->overridden ||
           after->faulty != before->faulty;
}

static void step_core(batch_t *batch, const bg_input_t *input) {
    bg_step(&batch->core, (uint32_t)batch->tick * batch->tick_us, input, &batch->output);
    batch->tick++;
}

int32_t batch_step(batch_t *batch, const bg_input_t *input) {
    const bg_output_t *out = &batch->output;
    const ecu_change_t *latest = &batch->latest;

    step_core(batch, input);
    const int32_t faulty = out->bas_failed | out->aebs_failed;
    if (latest->brake_demand_mmps2 == out->brake_demand_mmps2 &&
        latest->boost_pressure_kpa == out->boost_pressure_kpa &&
        latest->bas_active == out->bas_active &&
        latest->warning_acoustic == out->warning_acoustic &&
        latest->warning_haptic == out->warning_haptic &&
        latest->warning_optical == out->warning_optical && latest->overridden == out->overridden &&
        latest->faulty == faulty) {
        log_tick(batch, input, 0);
        return 0;
    }
    const ecu_change_t change = {
        .tick = batch->tick - 1,
        .brake_demand_mmps2 = out->brake_demand_mmps2,
        .boost_pressure_kpa = out->boost_pressure_kpa,
        .bas_active = out->bas_active,
        .warning_acoustic = out->warning_acoustic,
        .warning_haptic = out->warning_haptic,
        .warning_optical = out->warning_optical,
        .failure_lamp = faulty,
        .overridden = out->overridden,
        .faulty = faulty,
    };
    log_tick(batch, input, is_edge(latest, &change));
    batch->latest = change;
    return 1;
}

/* The index of the sample that covers a tick, sought from `current` on. */
static int64_t covering(const ecu_sample_t *samples, int64_t count, int64_t current, int64_t tick) {
    while (current + 1 < count && samples[current + 1].tick <= tick) {
        current++;
    }
    return current;
}

int64_t batch_run(batch_t *batch, const ecu_sample_t *samples, int64_t count, int64_t end_tick,
                  ecu_change_t *changes) {
    int64_t current = 0;
    int64_t written = 0;

    while (batch->tick < end_tick) {
        current = covering(samples, count, current, batch->tick);
        if (batch_step(batch, &samples[current].input) && changes != NULL) {
            changes[written++] = batch->latest;
        }
        if (batch->tick == end_tick) {
            batch->input = samples[current].input;
        }
    }
    return written;
}

static void supervise(batch_t *batch, const ecu_sample_t *sample, int32_t lost) {
    /* Both lamps are lit for their check, during which the AEBS works. */
    const int32_t switched_off = batch->latest.off_lamp && !batch->latest.failure_lamp;

    batch->lost = batch->latest.faulty ? lost : 0;
    batch->input = sample->input;
    batch->input.bas_enabled = sample->ignition && !(batch->lost & BATCH_BAS);
    batch->input.aebs_enabled = sample->ignition && !(batch->lost & BATCH_AEBS) && !switched_off;
}

void batch_follow(batch_t *batch, const ecu_sample_t *samples, int64_t count, int64_t end_tick,
                  const ecu_change_t *changes, int64_t change_count, int32_t lost) {
    int64_t current = 0;
    int64_t next = 0;

    while (batch->tick < end_tick) {
        int32_t edge = 0;

        if (next < change_count && changes[next].tick <= batch->tick) {
            edge = is_edge(&batch->latest, &changes[next]);
            batch->latest = changes[next++];
        }
        current = covering(samples, count, current, batch->tick);
        supervise(batch, &samples[current], lost);
        step_core(batch, &batch->input);
        log_tick(batch, &batch->input, edge);
    }
}

void batch_view(const batch_t *batch, batch_view_t *view) {
    describe(batch, &batch->input, view);
}

void batch_close(batch_t *batch) {
    free(batch->log.views);
    batch->log = (batch_log_t){0};
}
