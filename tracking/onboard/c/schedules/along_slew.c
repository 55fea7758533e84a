/* The gains of lqr without magnetorquers: one backward pass along the slew, and constants after it.
 *
 * A plan made on board has no total momentum, so that part of each knot and each row is zero.
 */
#include "slewkit_internal.h"

/* CONSTANTS */

static real middle_of(const slewkit_gains *gains, int index)
{
    return ((real)index + REAL(0.5)) * gains->step;
}

void slewkit_knot(const slewkit_gains *gains, const slewkit_slew *slew, int index, real knot[])
{
    const real no_momentum[3] = {0, 0, 0};
    knot[KNOT_STEP] = gains->step;
    slewkit_sample(slew, middle_of(gains, index), &knot[KNOT_Q_ID], &knot[KNOT_W_D], NULL);
    slewkit_copy(no_momentum, 3, &knot[KNOT_MOMENTUM_I]);
    knot[KNOT_ON_YAW] = gains->on_yaw;
}

/* Along a short path, removing yaw would take errors too large for the linear model. */
static real weight_of_yaw(const slewkit_gains *gains, const slewkit_slew *slew)
{
    real turned = 0, rate[3];
    for (int index = 0; index < gains->knots; index++) {
        slewkit_sample(slew, middle_of(gains, index), NULL, rate, NULL);
        turned += gains->step * MATH(sqrt)(slewkit_dot(rate, rate, 3));
    }
    const real enough = least(1, turned / ENOUGH_TURNING);
    return YAW_WEIGHT * square(enough * enough * enough);
}

int slewkit_schedule(slewkit_gains *gains, const slewkit_slew *slew, const slewkit_ambient ahead[])
{
    const real span = slewkit_duration(slew);
    (void)ahead;
    gains->ends = UNBOUNDED;
    if (!(span > 0)) {
        return SLEWKIT_OK;
    }
    const real longest =
        most(most(SLEWKIT_PERIOD, least(span / KNOTS, NATURAL / 4)), span / MOST_KNOTS);
    gains->knots = (int)MATH(ceil)(span / longest - WHOLE);
    gains->knots = gains->knots > 0 ? gains->knots : 1;
    gains->step = span / (real)gains->knots;
    gains->on_yaw = weight_of_yaw(gains, slew);

    real cost[SLEWKIT_COSTS];
    for (int i = 0; i < SLEWKIT_COSTS; i++) {
        cost[i] = hold_cost[i] * FINISH / gains->step;
    }
    cost[YAW_BY_YAW] = FINAL_WEIGHT * gains->on_yaw * (real)(gains->knots + 1);
    return slewkit_backward(gains, slew, gains->knots, cost);
}

void slewkit_scheduled(slewkit_gains *gains, const slewkit_slew *slew, real t, real scheduled[])
{
    real *row = &scheduled[SCHEDULED_GAINS];
    if (t >= slewkit_duration(slew)) {
        slewkit_copy(hold_gains, SLEWKIT_GAINS, row);
        return;
    }
    const real place = t / gains->step;
    const int index = place < (real)gains->knots ? (int)place : gains->knots - 1;
    slewkit_interpolated(gains, slew, index, place - (real)index, hold_gains, row);
}
