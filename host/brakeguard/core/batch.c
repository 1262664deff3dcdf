#include "batch.h"

#include <stddef.h>

int32_t batch_step(batch_t *batch, const bg_input_t *input) {
    const int64_t tick = batch->tick++;
    const bg_output_t *out = &batch->output;
    ecu_change_t *latest = &batch->latest;

    bg_step(&batch->core, (uint32_t)tick * batch->tick_us, input, &batch->output);
    const int32_t faulty = out->bas_failed | out->aebs_failed;
    if (latest->brake_demand_mmps2 == out->brake_demand_mmps2 &&
        latest->boost_pressure_kpa == out->boost_pressure_kpa &&
        latest->bas_active == out->bas_active &&
        latest->warning_acoustic == out->warning_acoustic &&
        latest->warning_haptic == out->warning_haptic &&
        latest->warning_optical == out->warning_optical && latest->overridden == out->overridden &&
        latest->faulty == faulty) {
        return 0;
    }
    *latest = (ecu_change_t){
        .tick = tick,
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
    return 1;
}

int64_t batch_run(batch_t *batch, const ecu_sample_t *samples, int64_t count, int64_t end_tick,
                  ecu_change_t *changes) {
    int64_t current = 0;
    int64_t written = 0;

    while (batch->tick < end_tick) {
        while (current + 1 < count && samples[current + 1].tick <= batch->tick) {
            current++;
        }
        if (batch_step(batch, &samples[current].input) && changes != NULL) {
            changes[written++] = batch->latest;
        }
    }
    return written;
}
