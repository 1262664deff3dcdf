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

/* The core's own account of one tick. */
typedef struct {
    int64_t tick;
    int32_t is_edge; /* an event starts or ends at this tick */
    int32_t speed_mmps;
    bg_output_t output;
    bg_explanation_t explanation;
} batch_view_t;

/* R131 2.10: the emergency braking phase starts with a demand of at least this. */
#define BATCH_EMERGENCY_MMPS2 4000

#define BATCH_LOG_NOTHING 0
#define BATCH_LOG_EDGES   1
#define BATCH_LOG_ALL     2 /* also at each sensor report, and while the brake pedal is in use */

/* Views in the order of their ticks. The reader sets `count` to 0 once it has taken them. */
typedef struct {
    int32_t detail; /* BATCH_LOG_... */
    int32_t out_of_memory;
    int64_t count;
    int64_t room;
    batch_view_t *views;
    batch_view_t newest; /* kept, to tell what is new */
    int32_t newest_frame;
} batch_log_t;

typedef struct {
    bg_core_t core;
    bg_output_t output;  /* of the latest tick, with the figures for display */
    ecu_change_t latest; /* the latest change */
    int64_t tick;        /* the next tick to run */
    uint32_t tick_us;
    bg_input_t input; /* of the latest tick of batch_run or batch_follow */
    int32_t lost;     /* the functions that batch_follow holds back for a fault */
    batch_log_t log;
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

/* The functions that an injected fault takes out. */
#define BATCH_BAS  1
#define BATCH_AEBS 2

/*
 * Runs the same ticks as another ECU has, which gave `changes`, to see what its core must have
 * seen. batch->latest and the edges are that ECU's. Like it, the core rests while the ignition is
 * off, while the AEBS is switched off, and in the functions `lost` while there is a fault.
 */
void batch_follow(batch_t *batch, const ecu_sample_t *samples, int64_t count, int64_t end_tick,
                  const ecu_change_t *changes, int64_t change_count, int32_t lost);

/* The view of the latest tick of batch_run or batch_follow. */
void batch_view(const batch_t *batch, batch_view_t *view);

/* Frees the log. */
void batch_close(batch_t *batch);

#endif
