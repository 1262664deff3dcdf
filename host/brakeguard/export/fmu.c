/*
 * The core behind the co-simulation interface of FMI 2.0. The types are the standard's, spelled in
 * plain C. Memory comes from the importing tool.
 */
#include "fmu.h"

#include <math.h>

#ifdef _WIN32
#define FMI __declspec(dllexport)
#else
#define FMI __attribute__((visibility("default")))
#endif

enum { OK, WARNING, DISCARD, FAILED };
enum { CO_SIMULATION = 1, LONGEST_STEP_S = 86400 };

typedef struct {
    void (*log)(void *, const char *, int, const char *, const char *, ...);
    void *(*allocate)(size_t, size_t);
    void (*release)(void *);
    /* cppcheck-suppress unusedStructMember ; the standard puts it here */
    void (*step_finished)(void *, int);
    void *environment;
} callbacks_t;

/* Holds no pointer, so that a copy of it is a saved state. */
typedef struct {
    bg_core_t core;
    bg_input_t input;
    bg_output_t output;
    double values[FMU_MOST_VARIABLES];
    uint8_t connected[FMU_MOST_VARIABLES];
    report_state_t reports;
    double start_s;
    int64_t tick; /* the next to run */
} state_t;

typedef struct {
    state_t state;
    callbacks_t callbacks;
} instance_t;

static int refuse(const instance_t *instance, const char *reason) {
    const callbacks_t *tool = &instance->callbacks;
    if (tool->log != NULL) {
        tool->log(tool->environment, "brakeguard", FAILED, "logStatusError", reason);
    }
    return FAILED;
}

static int32_t *field(void *owner, const fmu_variable_t *variable) {
    return (int32_t *)(void *)((char *)owner + variable->offset);
}

/* Tools give 0 for an unconnected input, so an input counts from its first other value. */
static void read_inputs(state_t *state) {
    double cells[BG_MAX_OBJECTS][REPORT_FIELDS];

    for (int32_t slot = 0; slot < BG_MAX_OBJECTS; slot++) {
        for (int32_t place = 0; place < REPORT_FIELDS; place++) {
            cells[slot][place] = place == REPORT_RATE ? 0 : NAN;
        }
    }
    for (size_t index = 0; index < FMU_MODEL.count; index++) {
        const fmu_variable_t *variable = &FMU_VARIABLES[index];
        const double value = state->values[index];
        if (!state->connected[index] || isnan(value)) {
            continue;
        }
        if (variable->role == FMU_SIGNAL) {
            *field(&state->input, variable) = report_signal(&variable->field, value);
        } else if (variable->role == FMU_COUNTER) {
            report_count(&state->reports, value);
        } else if (variable->role == FMU_OBJECT) {
            const size_t place = variable->offset / sizeof(int32_t);
            const int is_gone = place == REPORT_RANGE && value < variable->field.step / 2;
            cells[variable->slot][place] = is_gone ? NAN : value;
        }
    }
    for (int32_t slot = 0; slot < BG_MAX_OBJECTS; slot++) {
        for (int32_t place = 0; place < REPORT_FIELDS; place++) {
            report_set(&state->reports, slot, place, cells[slot][place]);
        }
    }
}

static void show_outputs(state_t *state) {
    for (size_t index = 0; index < FMU_MODEL.count; index++) {
        const fmu_variable_t *variable = &FMU_VARIABLES[index];
        if (variable->role == FMU_OUTPUT) {
            const int32_t value = *field(&state->output, variable);
            state->values[index] =
                value == BG_UNKNOWN ? variable->field.neutral : value / variable->field.scale;
        }
    }
}

static void run_to(state_t *state, int64_t end_tick) {
    read_inputs(state);
    for (; state->tick < end_tick; state->tick++) {
        (void)report_update(&state->reports, state->tick, &state->input);
        const uint32_t now_us = (uint32_t)(state->tick * FMU_MODEL.tick_ms * 1000);
        bg_step(&state->core, now_us, &state->input, &state->output);
    }
    /* One lamp serves both functions, and the table shows it from this field. */
    state->output.aebs_failed |= state->output.bas_failed;
    show_outputs(state);
}

FMI const char *fmi2GetTypesPlatform(void) {
    return "default";
}

FMI const char *fmi2GetVersion(void) {
    return "2.0";
}

FMI int fmi2Reset(instance_t *instance) {
    state_t *state = &instance->state;
    bg_bounds_t bounds;

    *state = (state_t){
        .input = {.bas_enabled = 1,
                  .aebs_enabled = 1,
                  .pedal_valid = 1,
                  .motion_valid = 1,
                  .controls_valid = 1,
                  .sensor_valid = 1},
        .output = {.threat_range_mm = BG_UNKNOWN,
                   .threat_ttc_ms = BG_UNKNOWN,
                   .needed_decel_mmps2 = BG_UNKNOWN},
    };
    for (size_t index = 0; index < FMU_MODEL.count; index++) {
        if (FMU_VARIABLES[index].role == FMU_SIGNAL) {
            *field(&state->input, &FMU_VARIABLES[index]) = FMU_VARIABLES[index].field.neutral;
        }
    }
    report_init(&state->reports, FMU_MODEL.object_fields, FMU_MODEL.tick_ms);
    show_outputs(state);
    return bg_init(&state->core, FMU_MODEL.calibration, &bounds) == 0 ? OK : FAILED;
}

static int is_our_guid(const char *guid) {
    size_t at = 0;
    while (guid[at] != '\0' && guid[at] == FMU_MODEL.guid[at]) {
        at++;
    }
    return guid[at] == FMU_MODEL.guid[at];
}

FMI instance_t *fmi2Instantiate(const char *name, int type, const char *guid, const char *resources,
                                const callbacks_t *callbacks, int visible, int logging) {
    (void)name, (void)resources, (void)visible, (void)logging;
    if (type != CO_SIMULATION || guid == NULL || !is_our_guid(guid) || callbacks == NULL ||
        callbacks->allocate == NULL || callbacks->release == NULL) {
        return NULL;
    }
    instance_t *instance = callbacks->allocate(1, sizeof(instance_t));
    if (instance != NULL) {
        instance->callbacks = *callbacks;
        (void)fmi2Reset(instance); /* the calibration was checked when it was exported */
    }
    return instance;
}

FMI void fmi2FreeInstance(instance_t *instance) {
    if (instance != NULL) {
        instance->callbacks.release(instance);
    }
}

FMI int fmi2SetupExperiment(instance_t *instance, int has_tolerance, double tolerance,
                            double start_s, int has_stop, double stop_s) {
    (void)has_tolerance, (void)tolerance, (void)has_stop, (void)stop_s;
    instance->state.start_s = start_s;
    return OK;
}

FMI int fmi2SetReal(instance_t *instance, const unsigned references[], size_t count,
                    const double values[]) {
    for (size_t each = 0; each < count; each++) {
        const unsigned index = references[each];
        if (index >= FMU_MODEL.count || FMU_VARIABLES[index].role == FMU_OUTPUT) {
            return refuse(instance, "no input has this value reference");
        }
        instance->state.values[index] = values[each];
        if (values[each] < 0 || values[each] > 0) {
            instance->state.connected[index] = 1;
        }
    }
    return OK;
}

FMI int fmi2GetReal(const instance_t *instance, const unsigned references[], size_t count,
                    double values[]) {
    for (size_t each = 0; each < count; each++) {
        if (references[each] >= FMU_MODEL.count) {
            return refuse(instance, "no variable has this value reference");
        }
        values[each] = instance->state.values[references[each]];
    }
    return OK;
}

/* Runs the ticks from now_s up to the end of the step. A step may be shorter than a tick. */
FMI int fmi2DoStep(instance_t *instance, double now_s, double step_s, int no_way_back) {
    state_t *state = &instance->state;
    const double ahead_s =
        now_s + step_s - state->start_s - (double)(state->tick * FMU_MODEL.tick_ms) / 1000;

    (void)no_way_back;
    if (!(step_s >= 0 && ahead_s * 1000 >= -FMU_MODEL.tick_ms && ahead_s <= LONGEST_STEP_S)) {
        return refuse(instance, "time must not run backwards, nor jump by more than a day");
    }
    const int64_t end_tick =
        (int64_t)report_rounded((now_s + step_s - state->start_s) * 1000 / FMU_MODEL.tick_ms);
    if (end_tick > state->tick) {
        run_to(state, end_tick);
    }
    return OK;
}

FMI int fmi2GetFMUstate(const instance_t *instance, state_t **saved) {
    if (*saved == NULL) {
        *saved = instance->callbacks.allocate(1, sizeof(state_t));
    }
    if (*saved == NULL) {
        return refuse(instance, "out of memory");
    }
    **saved = instance->state;
    return OK;
}

FMI int fmi2SetFMUstate(instance_t *instance, const state_t *saved) {
    instance->state = *saved;
    return OK;
}

FMI int fmi2FreeFMUstate(const instance_t *instance, state_t **saved) {
    instance->callbacks.release(*saved);
    *saved = NULL;
    return OK;
}

/*
 * The rest of the interface has nothing to do here, but tools expect to find it. Each function
 * names only the leading arguments that it reads, which the C calling conventions allow.
 */
#define ACCEPTED(name)                                                                             \
    FMI int name(void) {                                                                           \
        return OK;                                                                                 \
    }
#define ONLY_REALS(name)                                                                           \
    FMI int name(const instance_t *instance, const unsigned references[], size_t count) {          \
        (void)references;                                                                          \
        return count == 0 ? OK : refuse(instance, "every variable is a Real");                     \
    }
#define UNSUPPORTED(name)                                                                          \
    FMI int name(const instance_t *instance) {                                                     \
        return refuse(instance, #name " is not supported");                                        \
    }
#define NO_STATUS(name)                                                                            \
    FMI int name(void) {                                                                           \
        return DISCARD;                                                                            \
    }

ACCEPTED(fmi2SetDebugLogging)
ACCEPTED(fmi2EnterInitializationMode)
ACCEPTED(fmi2ExitInitializationMode)
ACCEPTED(fmi2Terminate)
ONLY_REALS(fmi2GetInteger)
ONLY_REALS(fmi2GetBoolean)
ONLY_REALS(fmi2GetString)
ONLY_REALS(fmi2SetInteger)
ONLY_REALS(fmi2SetBoolean)
ONLY_REALS(fmi2SetString)
UNSUPPORTED(fmi2SerializedFMUstateSize)
UNSUPPORTED(fmi2SerializeFMUstate)
UNSUPPORTED(fmi2DeSerializeFMUstate)
UNSUPPORTED(fmi2GetDirectionalDerivative)
UNSUPPORTED(fmi2SetRealInputDerivatives)
UNSUPPORTED(fmi2GetRealOutputDerivatives)
UNSUPPORTED(fmi2CancelStep)
NO_STATUS(fmi2GetStatus)
NO_STATUS(fmi2GetRealStatus)
NO_STATUS(fmi2GetIntegerStatus)
NO_STATUS(fmi2GetBooleanStatus)
NO_STATUS(fmi2GetStringStatus)
