/* The gains of lqr with magnetorquers: a backward pass over the field ahead, a window at a time.
 *
 * Knots are counted from the start of the slew. Those along it are evenly spaced, and those after
 * it are LONGEST apart. A plan made on board has no dipoles and no total momentum.
 */
#include "slewkit_internal.h"

/* CONSTANTS */

/* The slew's maximum rate is taken over this many intervals. */
#define RATE_INTERVALS 64
/* Later than this, knots could not be counted in an int, or told apart in single precision. */
#define LATEST (LONGEST * BY_PRECISION(1e9, 1e6f))
/* A position within this many metres of the Earth's centre is a mistake, such as kilometres. */
#define LOWEST REAL(6e6)
/* So is a stronger field than this, in tesla. */
#define STRONGEST REAL(1e-3)

static int copy_ahead(slewkit_gains *gains, const slewkit_ambient ahead[])
{
    if (ahead == NULL) {
        return SLEWKIT_NULL_ARGUMENT;
    }
    for (int row = 0; row < SLEWKIT_AHEAD_ROWS; row++) {
        const real *position = ahead[row].position, *field = ahead[row].field;
        const real radius = MATH(sqrt)(slewkit_dot(position, position, 3));
        if (!isfinite(radius) || !slewkit_all_finite(field, 3)) {
            return SLEWKIT_NOT_FINITE;
        }
        if (radius < LOWEST || slewkit_dot(field, field, 3) > square(STRONGEST)) {
            return SLEWKIT_OUT_OF_RANGE;
        }
        const real tidal = MATH(sqrt)(THREE_MU / radius) / radius;
        for (int i = 0; i < 3; i++) {
            gains->ahead[row][i] = field[i];
            gains->ahead[row][3 + i] = position[i] / radius * tidal;
        }
    }
    return SLEWKIT_OK;
}

/* The field and the scaled zenith at `t`, by the cubic through the nearest four rows. */
static void forcing(const slewkit_gains *gains, real t, real values[6])
{
    const real place = (t - gains->begins) / SLEWKIT_AHEAD_STEP;
    const int first = (int)least(most(place - 1, 0), SLEWKIT_AHEAD_ROWS - 4);
    const real x = place - (real)first;
    const real weights[4] = {-(x - 1) * (x - 2) * (x - 3) / 6, x * (x - 2) * (x - 3) / 2,
                             -x * (x - 1) * (x - 3) / 2, x * (x - 1) * (x - 2) / 6};
    for (int i = 0; i < 6; i++) {
        values[i] = 0;
        for (int row = 0; row < 4; row++) {
            values[i] += weights[row] * gains->ahead[first + row][i];
        }
    }
}

/* After a plan, the momentum that its working wheels held at rest is taken to fade. This is the
 * share that has gone. It leaves that of the failed wheels unbalanced. */
static real faded(const slewkit_slew *slew, real t)
{
    return -MATH(expm1)(-most(t - slewkit_duration(slew), 0) / FADE);
}

static real step_of(const slewkit_gains *gains, int knot)
{
    return knot < gains->along ? gains->step : LONGEST;
}

/* When a knot begins. */
static real edge(const slewkit_gains *gains, const slewkit_slew *slew, int knot)
{
    return knot < gains->along ? (real)knot * gains->step
                               : slewkit_duration(slew) + (real)(knot - gains->along) * LONGEST;
}

/* The knot in which `t` lies. It never falls as `t` rises. */
static int knot_at(const slewkit_gains *gains, const slewkit_slew *slew, real t)
{
    const real after = t - slewkit_duration(slew);
    return after < 0 ? (int)least(t / gains->step, (real)(gains->along - 1))
                     : gains->along + (int)(after / LONGEST);
}

void slewkit_knot(const slewkit_gains *gains, const slewkit_slew *slew, int index, real knot[])
{
    const real begins = edge(gains, slew, gains->first + index);
    const real step = least(step_of(gains, gains->first + index), gains->begins + HORIZON - begins);
    const real middle = begins + step / 2, gone = faded(slew, middle);
    const real going = (faded(slew, begins + step) - faded(slew, begins)) / step;
    real q_ID[4], around[6], zenith[3], heavy[3];
    knot[KNOT_STEP] = step;
    slewkit_sample(slew, middle, q_ID, &knot[KNOT_RATE], NULL);
    forcing(gains, middle, around);
    slewkit_unrotate(q_ID, &around[0], &knot[KNOT_FIELD]);
    slewkit_unrotate(q_ID, &around[3], zenith);
    for (int i = 0; i < 3; i++) {
        heavy[i] = slewkit_dot(inertia[i], zenith, 3);
    }
    slewkit_cross(zenith, heavy, &knot[KNOT_UNBALANCED]);
    for (int i = 0; i < 3; i++) {
        knot[KNOT_MOMENTUM + i] = gone * failed_momentum[i];
        knot[KNOT_UNBALANCED + i] -= going * failed_momentum[i];
    }
}

/* The step between knots along the slew that keeps each one's turn small. */
static real step_along(const slewkit_slew *slew)
{
    real fastest = REAL(1e-9), rate[3];
    for (int i = 1; i < RATE_INTERVALS; i++) {
        slewkit_sample(slew, slewkit_duration(slew) * (real)i / RATE_INTERVALS, NULL, rate, NULL);
        fastest = most(fastest, MATH(sqrt)(slewkit_dot(rate, rate, 3)));
    }
    return least(most(TURN_PER_STEP / fastest, SLEWKIT_PERIOD), LONGEST);
}

int slewkit_schedule(slewkit_gains *gains, const slewkit_slew *slew, const slewkit_ambient ahead[])
{
    const real span = slewkit_duration(slew), along = MATH(ceil)(span / step_along(slew));
    const real last = gains->begins + HORIZON;
    const int status = copy_ahead(gains, ahead);
    if (status != SLEWKIT_OK) {
        return status;
    }
    if (last > LATEST || along > LATEST / LONGEST) {
        return SLEWKIT_OUT_OF_RANGE;
    }
    gains->ends = gains->begins + WINDOW;
    gains->along = (int)along;
    gains->step = span / most(along, 1);
    gains->first = knot_at(gains, slew, gains->begins);
    /* A last knot that rounding has left with next to no length is dropped. */
    const int final = knot_at(gains, slew, last);
    const int whole = last - edge(gains, slew, final) > REAL(1e-3) * step_of(gains, final);
    gains->knots = final + whole - gains->first;

    const int needed = knot_at(gains, slew, gains->ends) + 1 - gains->first;
    if (needed >= gains->knots || gains->knots > 2 * SLEWKIT_SEGMENTS * SLEWKIT_SEGMENT) {
        return SLEWKIT_OUT_OF_RANGE;
    }
    real cost[SLEWKIT_COSTS] = {0};
    return slewkit_backward(gains, slew, needed, cost);
}

void slewkit_scheduled(slewkit_gains *gains, const slewkit_slew *slew, real t, real scheduled[])
{
    const int knot = knot_at(gains, slew, t);
    const real share = (t - edge(gains, slew, knot)) / step_of(gains, knot), gone = faded(slew, t);
    real *row = &scheduled[SCHEDULED_GAINS], *momentum = &scheduled[SCHEDULED_WHEEL_MOMENTUM];
    real around[6];
    /* The pass goes on beyond the window, so there is always a next knot. */
    slewkit_interpolated(gains, slew, knot - gains->first, share, NULL, row);
    slewkit_sample(slew, t, NULL, NULL, momentum);
    for (int i = 0; i < 2; i++) {
        const int wheel = slewkit_craft.working[i];
        momentum[wheel] -= gone * slewkit_craft.wheel_momentum[wheel];
    }
    forcing(gains, t, around);
    slewkit_copy(&around[3], 3, &scheduled[SCHEDULED_ZENITH_I]);
}
