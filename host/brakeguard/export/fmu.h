/* What fmu.py writes for fmu.c: the vehicle, and which field each variable fills or shows. */
#ifndef FMU_H
#define FMU_H

#include <stddef.h>

#include "brakeguard.h"

#define FMU_MOST_VARIABLES 128

typedef enum {
    FMU_SIGNAL,  /* an input that is limited to least..most */
    FMU_OBJECT,  /* an input of one object, which is out of view beyond least..most */
    FMU_COUNTER, /* the input that counts the sensor's reports */
    FMU_OUTPUT
} fmu_role_t;

/* A variable's value reference is its place in FMU_VARIABLES. */
typedef struct {
    fmu_role_t role;
    int32_t slot;  /* of an object, from 0 */
    size_t offset; /* of its field in bg_input_t, bg_object_t or bg_output_t */
    double step;   /* the column's resolution */
    double scale;  /* from the column's unit to the field's */
    int32_t least;
    int32_t most;
    int32_t neutral; /* the field of an input with no value; the value of an unknown output */
} fmu_variable_t;

typedef struct {
    const char *guid;
    const bg_calibration_t *calibration;
    int32_t tick_ms;
    int32_t heartbeat_ms; /* a sensor with no counter repeats its report after this long */
    size_t count;
} fmu_model_t;

extern const fmu_model_t FMU_MODEL;
extern const fmu_variable_t FMU_VARIABLES[];

#endif
