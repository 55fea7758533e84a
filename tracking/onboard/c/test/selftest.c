/* Checks the library, as this compiler and processor run it, against slewkit's Python.
 *
 * Rounding can tip the search for the fastest cost toward another path. So paths are compared
 * closely at one given cost, and the search is checked by the end and the duration that it gives.
 * It prints each check that fails, and exits with 0 only if none does.
 */
#include <stdio.h>

#include "../slewkit_internal.h"

#define COUNT(array) ((int)(sizeof(array) / sizeof((array)[0])))
#define SAMPLES 5

/* The state at some fraction of a slew's duration. */
typedef struct {
    slewkit_real fraction, q_xyzw[4], rate[3], wheel_momentum[SLEWKIT_WHEELS];
} sample_vector;

typedef struct {
    slewkit_real start[4], goal[4];
    slewkit_real tuned_duration, duration; /* as planned, and at the given cost */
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

/* On a quaternion's parts. In single precision this is 0.01 degrees. */
#define AT_THE_GOAL BY_PRECISION(1e-8, 8e-5f)
/* Rounding can add an interval to the timing's grid, and single precision is a little slower. */
#define ON_THE_WAY BY_PRECISION(1e-4, 3e-3f)
/* On the duration of the search's path. Single precision has fewer paths to choose from. */
#define ANOTHER_PATH BY_PRECISION(0.05, 0.15f)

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

static int check_search(slewkit_slew *slew, int index)
{
    const slew_vector *wanted = &slews[index];
    const int status = slewkit_plan(slew, wanted->start, wanted->goal);
    const slewkit_real duration = slewkit_duration(slew);
    slewkit_real q[4];
    slewkit_sample(slew, duration, q, NULL, NULL);
    const slewkit_real sign = sign_of(slewkit_dot(q, wanted->goal, 4));
    for (int i = 0; i < 4; i++) {
        q[i] *= sign;
    }
    return check(status == 0, "plan", index) +
           check(near(q, wanted->goal, 4, AT_THE_GOAL), "goal", index) +
           check(near(&duration, &wanted->tuned_duration, 1, ANOTHER_PATH * duration),
                 "duration", index);
}

static int check_path(slewkit_slew *slew, int index)
{
    const slew_vector *wanted = &slews[index];
    const int status = slewkit_plan_with_cost(slew, wanted->start, wanted->goal, NULL, given_cost);
    int failures = check(status == 0, "plan at the given cost", index);
    const slewkit_real duration = slewkit_duration(slew);
    failures += check(near(&duration, &wanted->duration, 1, ON_THE_WAY * wanted->duration),
                      "duration at the given cost", index);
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
    slewkit_rotate(q, point, pointed);
    return check(status == 0, "pointing plan", index) +
           check(near(pointed, wanted->at, 3, 2 * AT_THE_GOAL), "pointing", index) +
           check(near(&duration, &wanted->duration, 1, ANOTHER_PATH * wanted->duration),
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
    slewkit_real q[4];
    slewkit_sample(slew, t, q, readings->rate, readings->wheel_momentum);
    slewkit_product(q, vector->turn, readings->q_xyzw);
    slewkit_copy(vector->field, 3, readings->field);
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
    const slewkit_real *start = slews[0].start, *goal = slews[0].goal;
    const int planned =
        slewkit_plan_with_cost(slew, start, goal, &slewkit_flight_margins, given_cost);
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
    failures += check(slewkit_plan(slew, goal, start) == 0, "plan back", 0);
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
        failures += check_search(&slew, index);
        failures += check_path(&slew, index);
    }
    for (int index = 0; index < COUNT(pointings); index++) {
        failures += check_pointing(&slew, index);
    }
    printf("slewkit self-test for %s: %s\n", SLEWKIT_SPACECRAFT, failures ? "FAILED" : "passed");
    return failures != 0;
}
