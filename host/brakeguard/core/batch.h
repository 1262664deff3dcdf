/* What every target takes and gives, and the C loop that is the `core` target. */
#ifndef BATCH_H
#define BATCH_H

#include "brakeguard.h"

/*
 * The world as the ECU's sensors show it, from `tick` until the next sample. Values are multiples
 * of their step in the signal table, and ids are 0 to 255. The _enabled and _valid fields of
 * `input` are all 1: faults arise at the hardware boundary, not here.
 */
typedef struct {
    int64_t tick;
    bg_input_t input;
    int32_t brake_pressure_kpa;
    int32_t abs_active;
    int32_t ignition;
    int32_t aebs_button;
} ecu_sample_t;

/* The ECU's outputs from `tick` until the next change. All are zero before the first change. */
typedef struct {
    int64_t tick;
    int32_t brake_demand_mmps2;
    int32_t boost_pressure_kpa;
    int32_t bas_active;
    int32_t warning_acoustic;
    int32_t warning_haptic;
    int32_t warning_optical;
    int32_t failure_lamp;
    int32_t off_lamp;
    int32_t overridden;
    int32_t faulty; /* a fault is present; the lamp also lights for its check at ignition */
} ecu_change_t;

typedef struct {
    bg_core_t core;
    bg_output_t output;  /* of the latest tick, with the figures for display */
    ecu_change_t latest; /* the latest change */
    int64_t tick;        /* the next tick to run */
    uint32_t tick_us;
} batch_t;

/* Runs one tick. Returns 1 if that changed batch->latest. */
int32_t batch_step(batch_t *batch, const bg_input_t *input);

/*
 * Runs the ticks from batch->tick up to, but not including, end_tick. The samples are in rising
 * order, and the first one also covers any ticks before its own. `changes` needs room for one per
 * tick, or is null to keep none. Returns the number of changes.
 */
int64_t batch_run(batch_t *batch, const ecu_sample_t *samples, int64_t count, int64_t end_tick,
                  ecu_change_t *changes);

#endif
