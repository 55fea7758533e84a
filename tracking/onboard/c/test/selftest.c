/* Checks the library, as this compiler and processor run it, against slewkit's Python.
 *
 * It prints each check that fails, and exits with 0 only if none does.
 */
#include <math.h>
#include <stdio.h>

#include "../slewkit.h"

#define COUNT(array) ((int)(sizeof(array) / sizeof((array)[0])))
#define SAMPLES 5

/* The state at some fraction of a slew's duration. */
typedef struct {
    slewkit_real fraction, q_xyzw[4], rate[3], wheel_momentum[SLEWKIT_WHEELS];
} sample_vector;

typedef struct {
    slewkit_real start[4], goal[4], duration;
    slewkit_real peak_rate, peak_momentum; /* the scales of their errors */
    sample_vector samples[SAMPLES];
} slew_vector;

typedef struct {
    slewkit_real start[4], point[3], at[3], duration;
} pointing_vector;

/* Two periods of the law from a blank memory, with readings that are off the plan. */
typedef struct {
    slewkit_real fraction, later; /* of the duration; seconds after that */
    slewkit_real turn[4];         /* from the plan's attitude, in its axes */
    slewkit_real field[3];
    slewkit_command command, tolerance; /* of the second period */
} control_vector;

#include "vectors.h"

#if SLEWKIT_SINGLE
#define AT_THE_GOAL 8e-5f /* on a quaternion's parts, which is 0.01 degrees */
#define ON_THE_WAY 3e-3f  /* single precision times a slew a little more slowly */
#else
#define AT_THE_GOAL 1e-8
#define ON_THE_WAY 1e-4 /* rounding can add an interval to the timing's grid */
#endif
/* The roll of a pointing goal lies in a flat valley, so rounding can choose another. */
#define OTHER_ROLL ((slewkit_real)0.1)

/* Returns the number of failures, which is 0 or 1. */
static int check(int passed, const char *what, int index)
{
    if (!passed) {
        printf("FAILED: %s, vector %d\n", what, index);
    }
    return !passed;
}

static int near(const slewkit_real got[], const slewkit_real wanted[], int size,
                slewkit_real tolerance)
{
    for (int i = 0; i < size; i++) {
        if (!(got[i] - wanted[i] <= tolerance && wanted[i] - got[i] <= tolerance)) {
            return 0;
        }
    }
    return 1;
}

static int check_slew(slewkit_slew *slew, int index)
{
    const slew_vector *wanted = &slews[index];
    int failures = check(slewkit_plan(slew, wanted->start, wanted->goal) == 0, "plan", index);
    const slewkit_real duration = slewkit_duration(slew);
    failures += check(near(&duration, &wanted->duration, 1, ON_THE_WAY * wanted->duration),
                      "duration", index);
    for (int i = 0; i < SAMPLES; i++) {
        const sample_vector *at = &wanted->samples[i];
        const slewkit_real on_attitude = i == 0 || i == SAMPLES - 1 ? AT_THE_GOAL : ON_THE_WAY;
        slewkit_real q[4], rate[3], h[SLEWKIT_WHEELS];
        slewkit_sample(slew, at->fraction * duration, q, rate, h);
        failures += check(near(q, at->q_xyzw, 4, on_attitude), "attitude", index);
        failures += check(near(rate, at->rate, 3, ON_THE_WAY * wanted->peak_rate), "rate", index);
        failures +=
            check(near(h, at->wheel_momentum, SLEWKIT_WHEELS, ON_THE_WAY * wanted->peak_momentum),
                  "wheel momentum", index);
    }
    return failures;
}

static int check_pointing(slewkit_slew *slew, int index)
{
    const pointing_vector *wanted = &pointings[index];
    const slewkit_real *point = wanted->point;
    const int status = slewkit_plan_pointing(slew, wanted->start, point, wanted->at, NULL);
    const slewkit_real duration = slewkit_duration(slew);
    slewkit_real q[4], pointed[3];
    slewkit_sample(slew, duration, q, NULL, NULL);
    const slewkit_real along = q[0] * point[0] + q[1] * point[1] + q[2] * point[2];
    for (int i = 0; i < 3; i++) {
        const int j = (i + 1) % 3, k = (i + 2) % 3;
        pointed[i] = (2 * q[3] * q[3] - 1) * point[i] + 2 * along * q[i] +
                     2 * q[3] * (q[j] * point[k] - q[k] * point[j]);
    }
    return check(status == 0, "pointing plan", index) +
           check(near(pointed, wanted->at, 3, 2 * AT_THE_GOAL), "pointing", index) +
           check(near(&duration, &wanted->duration, 1, OTHER_ROLL * wanted->duration),
                 "pointing duration", index);
}

static int check_faults(slewkit_slew *slew)
{
    const slewkit_real *start = slews[0].start;
    const slewkit_real not_a_number[4] = {(slewkit_real)NAN, 0, 0, 1}, too_long[4] = {1, 0, 0, 1};
    int failures = check(slewkit_plan(slew, start, not_a_number) == SLEWKIT_NOT_FINITE, "NaN", 0);
    failures += check(slewkit_plan(slew, start, too_long) == SLEWKIT_NOT_UNIT, "length", 0);
    failures += check(slewkit_plan(slew, start, start) == 0, "no turn", 0);
    return failures + check(slewkit_duration(slew) <= 0, "duration of no turn", 0);
}

static void read_off_plan(const slewkit_slew *slew, slewkit_real t, const control_vector *vector,
                          slewkit_readings *readings)
{
    const slewkit_real *turn = vector->turn;
    slewkit_real q[4];
    slewkit_sample(slew, t, q, readings->rate, readings->wheel_momentum);
    readings->q_xyzw[3] = q[3] * turn[3] - q[0] * turn[0] - q[1] * turn[1] - q[2] * turn[2];
    for (int i = 0; i < 3; i++) {
        const int j = (i + 1) % 3, k = (i + 2) % 3;
        readings->q_xyzw[i] = q[3] * turn[i] + q[i] * turn[3] + q[j] * turn[k] - q[k] * turn[j];
        readings->field[i] = vector->field[i];
    }
}

static int check_command(const slewkit_command *command, const control_vector *wanted, int index)
{
    int failures = 0;
    for (int i = 0; i < SLEWKIT_WHEELS; i++) {
        failures += check(near(&command->wheel_torque[i], &wanted->command.wheel_torque[i], 1,
                               wanted->tolerance.wheel_torque[i]),
                          "wheel torque", index);
    }
    for (int i = 0; i < COUNT(command->dipoles); i++) {
        failures += check(near(&command->dipoles[i], &wanted->command.dipoles[i], 1,
                               wanted->tolerance.dipoles[i]),
                          "dipole", index);
    }
    return failures;
}

static int check_tracker(slewkit_slew *slew, slewkit_gains *gains)
{
    const int planned =
        slewkit_plan_with_margins(slew, tracked[0], tracked[1], &slewkit_flight_margins);
    int failures = check(planned == 0 && slewkit_prepare(gains, slew, 0, ahead) == 0, "gains", 0);
    slewkit_memory memory;
    slewkit_readings readings;
    slewkit_command command;
    for (int index = 0; index < COUNT(controls); index++) {
        const control_vector *wanted = &controls[index];
        slewkit_real t = wanted->fraction * slewkit_duration(slew) + wanted->later;
        slewkit_reset(&memory);
        for (int period = 0; period < 2; period++) {
            read_off_plan(slew, t, wanted, &readings);
            const int status = slewkit_control(&memory, gains, slew, t, &readings, &command);
            failures += check(status == 0, "control", index);
            t += SLEWKIT_PERIOD;
        }
        failures += check_command(&command, wanted, index);
    }
    readings.rate[0] = (slewkit_real)NAN;
    const int unread = slewkit_control(&memory, gains, slew, 0, &readings, &command);
    failures += check(unread == SLEWKIT_NOT_FINITE, "NaN in a reading", 0);
    readings.rate[0] = 0;
    failures += check(slewkit_plan(slew, tracked[1], tracked[0]) == 0, "plan back", 0);
    const int stale = slewkit_control(&memory, gains, slew, 0, &readings, &command);
    return failures + check(stale == SLEWKIT_NO_GAINS, "gains of another slew", 0);
}

int main(void)
{
    static slewkit_slew slew; /* these two are too large for some stacks */
    static slewkit_gains gains;
    int failures = check_faults(&slew);
    failures += check_tracker(&slew, &gains);
    for (int index = 0; index < COUNT(slews); index++) {
        failures += check_slew(&slew, index);
    }
    for (int index = 0; index < COUNT(pointings); index++) {
        failures += check_pointing(&slew, index);
    }
    printf("slewkit self-test for %s: %s\n", SLEWKIT_SPACECRAFT, failures ? "FAILED" : "passed");
    return failures != 0;
}
