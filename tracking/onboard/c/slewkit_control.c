/* The calls that track a slew: they check their inputs, and hand the law its reference. */
#include "slewkit_internal.h"

#define MARKS 8

/* The reference for one period, in its own axes. The last two are means over the period. */
typedef struct {
    real q_ID[4], w_D[3], holding;
    real acceleration_D[3], wheel_torque[SLEWKIT_WHEELS];
} target;

void slewkit_reset(slewkit_memory *memory)
{
    for (int i = 0; i < SLEWKIT_MEMORY && memory != NULL; i++) {
        memory->values[i] = 0;
    }
}

/* Numbers that differ from one plan to another. */
static void marks_of(const slewkit_slew *slew, real marks[MARKS])
{
    slewkit_copy(slew->start, 4, marks);
    marks[4] = slewkit_duration(slew);
    marks[5] = slew->orbit.extremal.x;
    marks[6] = slew->orbit.extremal.y;
    marks[7] = slew->orbit.extremal.z;
}

static int check_slew(const slewkit_slew *slew, real t)
{
    if (slew == NULL) {
        return SLEWKIT_NULL_ARGUMENT;
    }
    if (slew->planned != 1) {
        return SLEWKIT_NO_PLAN;
    }
    return isfinite(t) ? SLEWKIT_OK : SLEWKIT_NOT_FINITE;
}

int slewkit_prepare(slewkit_gains *gains, const slewkit_slew *slew, slewkit_real t,
                    const slewkit_ambient ahead[])
{
    if (gains == NULL) {
        return SLEWKIT_NULL_ARGUMENT;
    }
    gains->prepared = 0;
    int status = check_slew(slew, t);
    if (status != SLEWKIT_OK) {
        return status;
    }
    if (t < 0) {
        return SLEWKIT_OUT_OF_RANGE;
    }
    marks_of(slew, gains->of_slew);
    gains->begins = t;
    status = slewkit_schedule(gains, slew, ahead);
    gains->prepared = status == SLEWKIT_OK;
    return status;
}

slewkit_real slewkit_gains_end(const slewkit_gains *gains)
{
    return gains != NULL && gains->prepared == 1 ? gains->ends : -1;
}

static int check_gains(const slewkit_gains *gains, const slewkit_slew *slew, real t)
{
    real marks[MARKS];
    int serve = gains->prepared == 1 && gains->begins <= t && t <= gains->ends;
    marks_of(slew, marks);
    for (int i = 0; i < MARKS; i++) {
        serve = serve && gains->of_slew[i] == marks[i];
    }
    return serve ? SLEWKIT_OK : SLEWKIT_NO_GAINS;
}

static int check_readings(const slewkit_readings *readings, real q_IB[4])
{
    if (!slewkit_all_finite(readings->rate, 3) ||
        !slewkit_all_finite(readings->wheel_momentum, SLEWKIT_WHEELS) ||
        !slewkit_all_finite(readings->field, SLEWKIT_READS_FIELD ? 3 : 0)) {
        return SLEWKIT_NOT_FINITE;
    }
    return slewkit_unit(readings->q_xyzw, 4, q_IB);
}

static target target_at(const slewkit_slew *slew, real t)
{
    target now;
    real momentum[SLEWKIT_WHEELS];
    slewkit_sample(slew, t, now.q_ID, now.w_D, momentum);
    slewkit_sample(slew, t + SLEWKIT_PERIOD, NULL, now.acceleration_D, now.wheel_torque);
    for (int i = 0; i < 3; i++) {
        now.acceleration_D[i] = (now.acceleration_D[i] - now.w_D[i]) / SLEWKIT_PERIOD;
    }
    for (int wheel = 0; wheel < SLEWKIT_WHEELS; wheel++) {
        now.wheel_torque[wheel] = (now.wheel_torque[wheel] - momentum[wheel]) / SLEWKIT_PERIOD;
    }
    now.holding = t >= slewkit_duration(slew) ? 1 : 0;
    return now;
}

int slewkit_control(slewkit_memory *memory, slewkit_gains *gains, const slewkit_slew *slew,
                    slewkit_real t, const slewkit_readings *readings, slewkit_command *command)
{
    slewkit_command decided = {{0}, {0}};
    real q_IB[4];
    if (command != NULL) {
        *command = decided;
    }
    if (memory == NULL || gains == NULL || readings == NULL || command == NULL) {
        return SLEWKIT_NULL_ARGUMENT;
    }
    int status = check_slew(slew, t);
    if (status == SLEWKIT_OK) {
        status = check_gains(gains, slew, t);
    }
    if (status == SLEWKIT_OK) {
        status = check_readings(readings, q_IB);
    }
    if (status != SLEWKIT_OK) {
        return status;
    }

    const target now = target_at(slew, t);
    real scheduled[SLEWKIT_AT_LEAST_ONE(SLEWKIT_SCHEDULED)] = {0}, unlimited = 0;
    slewkit_memory remembered;
    slewkit_scheduled(gains, slew, t, scheduled);
    slewkit_law(q_IB, readings->rate, readings->wheel_momentum, readings->field, now.q_ID, now.w_D,
                now.acceleration_D, now.wheel_torque, slew->boresight, &now.holding, scheduled,
                memory->values, decided.wheel_torque, decided.dipoles, remembered.values,
                &unlimited);
    if (!isfinite(unlimited) || !slewkit_all_finite(remembered.values, SLEWKIT_MEMORY)) {
        return SLEWKIT_INACCURATE;
    }
    *memory = remembered;
    *command = decided;
    return SLEWKIT_OK;
}
