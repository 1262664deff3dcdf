/* What fmu.py writes for fmu.c: the vehicle, and which field each variable fills or shows. */
#ifndef FMU_H
#define FMU_H

#include <stddef.h>

#include "reports.h"

#define FMU_MOST_VARIABLES 128

typedef enum {
    FMU_SIGNAL,
    FMU_OBJECT,  /* an input of one object */
    FMU_COUNTER, /* the input that counts the sensor's reports */
    FMU_OUTPUT
} fmu_role_t;

/* A variable's value reference is its place in FMU_VARIABLES. */
typedef struct {
    fmu_role_t role;
    int32_t slot;         /* of an object, from 0 */
    size_t offset;        /* of its field in bg_input_t, bg_object_t or bg_output_t */
    report_field_t field; /* an output that is unknown reads its `neutral` */
} fmu_variable_t;

typedef struct {
    const char *guid;
    const bg_calibration_t *calibration;
    int32_t tick_ms;
    report_field_t object_fields[REPORT_FIELDS];
    size_t count;
} fmu_model_t;

extern const fmu_model_t FMU_MODEL;
extern const fmu_variable_t FMU_VARIABLES[];

#endif
