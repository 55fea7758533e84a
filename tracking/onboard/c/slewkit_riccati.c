/* The backward pass of the time-varying regulator.
 *
 * The gains at every knot would take hundreds of kilobytes. So the pass keeps only the cost to go
 * after each segment of knots, and a segment's gains are worked out again when it is reached.
 * Segment g has the rows of the knots from g SLEWKIT_SEGMENT to (g + 1) SLEWKIT_SEGMENT.
 */
#include "slewkit_internal.h"

#if SLEWKIT_GAINS > 0

/* Take `cost` from after the knot `index` to before it. */
static void step_back(const slewkit_gains *gains, const slewkit_slew *slew, int index, real cost[],
                      real row[])
{
    real knot[SLEWKIT_KNOT], earlier[SLEWKIT_COSTS];
    slewkit_knot(gains, slew, index, knot);
    slewkit_riccati_step(cost, knot, earlier, row);
    slewkit_copy(earlier, SLEWKIT_COSTS, cost);
}

static int last_knot_of(const slewkit_gains *gains, int segment)
{
    const int last = (segment + 1) * SLEWKIT_SEGMENT;
    return last < gains->knots ? last : gains->knots - 1;
}

/* Run the pass from `cost`, which is that after the last knot. Gains will be asked for in the
 * first `needed` intervals. */
int slewkit_backward(slewkit_gains *gains, const slewkit_slew *slew, int needed, real cost[])
{
    if (needed > SLEWKIT_SEGMENTS * SLEWKIT_SEGMENT) {
        return SLEWKIT_OUT_OF_RANGE;
    }
    int segment = (needed - 1) / SLEWKIT_SEGMENT;
    for (int index = gains->knots - 1; index >= 0; index--) {
        for (; segment >= 0 && last_knot_of(gains, segment) == index; segment--) {
            slewkit_copy(cost, SLEWKIT_COSTS, gains->costs[segment]);
        }
        step_back(gains, slew, index, cost, gains->rows[index <= SLEWKIT_SEGMENT ? index : 0]);
    }
    gains->segment = 0;
    return slewkit_all_finite(cost, SLEWKIT_COSTS) ? SLEWKIT_OK : SLEWKIT_INACCURATE;
}

/* The gains a `share` of the way from the knot `index` to the next, which may be `after_last`. */
void slewkit_interpolated(slewkit_gains *gains, const slewkit_slew *slew, int index, real share,
                          const real after_last[], real row[])
{
    const int segment = index / SLEWKIT_SEGMENT, first = segment * SLEWKIT_SEGMENT;
    if (segment != gains->segment) {
        real cost[SLEWKIT_COSTS];
        slewkit_copy(gains->costs[segment], SLEWKIT_COSTS, cost);
        for (int knot = last_knot_of(gains, segment); knot >= first; knot--) {
            step_back(gains, slew, knot, cost, gains->rows[knot - first]);
        }
        gains->segment = segment;
    }
    const real *before = gains->rows[index - first];
    const real *after = index + 1 < gains->knots ? gains->rows[index - first + 1] : after_last;
    for (int i = 0; i < SLEWKIT_GAINS; i++) {
        row[i] = before[i] + share * (after[i] - before[i]);
    }
}

#endif
