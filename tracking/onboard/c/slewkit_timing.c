/* The fastest rest-to-rest timing of a path, by a backward and a forward pass on x = (ds/dt)^2.
 *
 * With zero total momentum, a wheel's momentum changes by c(s) ds/dt and its torque is
 * c d2s/dt2 + c' x. d2s/dt2 is constant between nodes, so every torque limit is linear in x at two
 * neighbouring nodes. To save memory, each pass works out c again, and x is kept in `speeds`.
 */
#include "slewkit_internal.h"

/* Intervals of the fastest timing: this many, and more for each radian of elliptic phase. */
#define INTERVALS 400
#define PER_RADIAN 24
/* Those on which a trial is timed: enough to rank the trials. */
#define TRIAL_INTERVALS 32
/* A path with more phase than this cannot be resolved by the intervals that a slew has room for. */
#define MAX_SPAN (REAL(SLEWKIT_MAX_INTERVALS) / 8)
/* Time is stretched by this much, so that rounding the nodes' times cannot pass a torque limit. */
#define ROUNDING_ALLOWANCE (1 + 1000 * EPSILON)
/* A limit on each wheel's torque, at each end of an interval. */
#define ROWS 4

/* A path, with the matrix that takes the first two parts of its costate to c. */
typedef struct {
    const slewkit_orbit *orbit;
    const slewkit_limits *limits;
    real first[2], second[2]; /* the wheels' momenta for a unit rate about the cheap and dear axes */
} leg;

/* What one point of the path asks for, as fractions of the limits. */
typedef struct {
    real s;
    real c[2], dc[2]; /* over each wheel's maximum torque */
    real use[3];      /* of each wheel's room for momentum, and of the maximum rate, at x = 1 */
} demands;

/* The torque limits on one interval, each as |before x[i] - after x[i+1]| <= 1. */
typedef struct {
    real before[ROWS], after[ROWS]; /* not negative */
    real first_cap, second_cap;     /* on x[i] and x[i+1], from the limits that have no such form */
} interval_rows;

/* The path parameter of a node. Nodes are crowded toward both ends, where the speed is low. */
real slewkit_node(int index, int intervals)
{
    return (1 - MATH(cos)(PI * (real)index / (real)intervals)) / 2;
}

static leg leg_of(const slewkit_slew *slew, const slewkit_limits *limits)
{
    const real cosine = MATH(cos)(slew->angle), sine = MATH(sin)(slew->angle);
    leg path;
    path.orbit = &slew->orbit;
    path.limits = limits;
    for (int wheel = 0; wheel < 2; wheel++) {
        const real *row = slewkit_craft.to_wheels[wheel];
        path.first[wheel] = row[0] * cosine + row[1] * sine;
        path.second[wheel] = row[1] * cosine - row[0] * sine;
    }
    return path;
}

static demands demands_at(const leg *path, real s)
{
    const slewkit_limits *limits = path->limits;
    const real a = path->orbit->extremal.a, max_rate = slewkit_craft.max_rate;
    real costate[3];
    demands at;
    slewkit_costate(path->orbit, s, costate);
    at.s = s;
    for (int wheel = 0; wheel < 2; wheel++) {
        const real first = path->first[wheel], second = path->second[wheel];
        const real c = first * costate[0] + a * second * costate[1];
        const real dc = a * costate[2] * (second * costate[0] - first * costate[1]);
        at.c[wheel] = c / limits->torque[wheel];
        at.dc[wheel] = dc / limits->torque[wheel];
        at.use[wheel] = c > 0 ? c / limits->room_up[wheel] : -c / limits->room_down[wheel];
    }
    at.use[2] = max_rate > 0 ? MATH(sqrt)(square(costate[0]) + square(a * costate[1])) / max_rate : 0;
    return at;
}

static interval_rows rows_between(const demands *here, const demands *there)
{
    const real per_step = 1 / (2 * (there->s - here->s));
    interval_rows rows = {{0}, {0}, UNBOUNDED, UNBOUNDED};
    for (int row = 0; row < ROWS; row++) {
        const int wheel = row / 2, at_end = row % 2;
        const real slope = (at_end ? there : here)->c[wheel] * per_step;
        const real on_first = at_end ? -slope : here->dc[wheel] - slope;
        const real on_second = at_end ? there->dc[wheel] + slope : slope;
        if (on_first * on_second < 0) {
            rows.before[row] = MATH(fabs)(on_first);
            rows.after[row] = MATH(fabs)(on_second);
            continue;
        }
        /* Where c passes zero the two speeds compete. Capping both keeps one timing fastest
         * everywhere. With x in proportion to c'^(-2/3) the torque runs smoothly through. */
        const real bends = MATH(fabs)(there->dc[wheel]) > 0 ? here->dc[wheel] / there->dc[wheel] : 0;
        const real ratio = bends > REAL(0.5) && bends < 2 ? square(MATH(cbrt)(bends)) : 1;
        const real load = MATH(fabs)(on_first + ratio * on_second);
        if (load > 0) {
            rows.first_cap = least(rows.first_cap, 1 / load);
            rows.second_cap = least(rows.second_cap, ratio / load);
        }
    }
    return rows;
}

/* `x`, lowered if need be so that `factor` x <= `bound`. */
static real within(real x, real factor, real bound)
{
    return factor * x > bound ? bound / factor : x;
}

/* Set x at each node to the maximum from which the rest of the path can still be flown. */
static void backward_pass(const leg *path, int intervals, real x[])
{
    demands there = demands_at(path, 1);
    x[intervals] = 0;
    for (int i = intervals - 1; i >= 0; i--) {
        const demands here = demands_at(path, slewkit_node(i, intervals));
        const interval_rows rows = rows_between(&here, &there);
        const real use = most(most(here.use[0], here.use[1]), here.use[2]);
        x[i + 1] = least(x[i + 1], rows.second_cap);
        x[i] = within(rows.first_cap, square(use), 1);
        for (int row = 0; row < ROWS; row++) {
            x[i] = within(x[i], rows.before[row], 1 + rows.after[row] * x[i + 1]);
            for (int other = 0; other < ROWS; other++) {
                /* The least x[i+1] that `row` allows must not exceed the most that `other` does. */
                const real clash =
                    rows.before[row] * rows.after[other] - rows.before[other] * rows.after[row];
                x[i] = within(x[i], clash, rows.after[row] + rows.after[other]);
            }
        }
        there = here;
    }
    x[0] = 0;
}

/* The maximum of the parabola through three evenly spaced values, between them. */
static real peak(real first, real middle, real last)
{
    const real slope = (last - first) / 2, bend = first - 2 * middle + last;
    if (-bend > MATH(fabs)(slope)) {
        return middle - slope * slope / (2 * bend);
    }
    return most(most(first, middle), last);
}

/* The square of the factor by which time must stretch for every limit to hold on one interval.
 * `at` is its start, middle and end, and `x` is at its two nodes. A NaN gives UNBOUNDED. */
static real squared_slowdown(const demands at[3], const real x[2])
{
    const real along[3] = {x[0], (x[0] + x[1]) / 2, x[1]};
    const real accel = (x[1] - x[0]) / (2 * (at[2].s - at[0].s));
    real worst = 0, values[3];
    for (int wheel = 0; wheel < 2; wheel++) {
        for (int j = 0; j < 3; j++) {
            values[j] = at[j].c[wheel] * accel + at[j].dc[wheel] * along[j];
        }
        if (!slewkit_all_finite(values, 3)) {
            return UNBOUNDED;
        }
        worst = most(worst, peak(values[0], values[1], values[2]));
        worst = most(worst, peak(-values[0], -values[1], -values[2]));
    }
    for (int limit = 0; limit < 3; limit++) {
        for (int j = 0; j < 3; j++) {
            values[j] = along[j] * square(at[j].use[limit]);
        }
        worst = most(worst, peak(values[0], values[1], values[2]));
    }
    return worst;
}

/* Lower x to what can be reached from rest, and give the nodes their times. Returns the worst
 * `squared_slowdown` if the limits are to be `checked` between nodes, and otherwise 0. */
static real forward_pass(const leg *path, int intervals, int checked, real x[], real times[])
{
    real worst = 0;
    demands at[3];
    at[2] = demands_at(path, 0);
    times[0] = 0;
    for (int i = 0; i < intervals; i++) {
        at[0] = at[2];
        at[2] = demands_at(path, slewkit_node(i + 1, intervals));
        const interval_rows rows = rows_between(&at[0], &at[2]);
        for (int row = 0; row < ROWS; row++) {
            x[i + 1] = within(x[i + 1], rows.after[row], 1 + rows.before[row] * x[i]);
        }
        times[i + 1] =
            times[i] + 2 * (at[2].s - at[0].s) / (MATH(sqrt)(x[i]) + MATH(sqrt)(x[i + 1]));
        if (checked) {
            at[1] = demands_at(path, (at[0].s + at[2].s) / 2);
            worst = most(worst, squared_slowdown(at, &x[i]));
        }
    }
    return worst;
}

/* The duration of the slew's path on a coarse grid, or UNBOUNDED. It spoils the slew's timing. */
real slewkit_trial_timing(slewkit_slew *slew, const slewkit_limits *limits)
{
    const real span = slewkit_phase_span(&slew->orbit.extremal);
    if (!(span >= 0 && span < MAX_SPAN)) {
        return UNBOUNDED;
    }
    const leg path = leg_of(slew, limits);
    const int intervals = TRIAL_INTERVALS + 2 * (int)span;
    backward_pass(&path, intervals, slew->speeds);
    (void)forward_pass(&path, intervals, 0, slew->speeds, slew->times);
    return slew->times[intervals] > 0 ? slew->times[intervals] : UNBOUNDED;
}

/* Give the slew's path the fastest timing within `limits`, held between nodes too. */
int slewkit_fastest_profile(slewkit_slew *slew, const slewkit_limits *limits)
{
    const real span = slewkit_phase_span(&slew->orbit.extremal);
    if (!(span >= 0 && span < MAX_SPAN)) {
        return SLEWKIT_SEARCH_BOUND;
    }
    const leg path = leg_of(slew, limits);
    const int wanted = INTERVALS + 2 * (int)(PER_RADIAN / 2 * span);
    const int intervals = wanted < SLEWKIT_MAX_INTERVALS ? wanted : SLEWKIT_MAX_INTERVALS;
    backward_pass(&path, intervals, slew->speeds);
    const real worst = forward_pass(&path, intervals, 1, slew->speeds, slew->times);
    const real slowdown = MATH(sqrt)(worst) * ROUNDING_ALLOWANCE;
    for (int i = 1; i <= intervals; i++) {
        slew->speeds[i] = MATH(sqrt)(slew->speeds[i]) / slowdown;
        slew->times[i] *= slowdown;
        if (!(slew->times[i] > slew->times[i - 1] && isfinite(slew->times[i]))) {
            return SLEWKIT_INACCURATE;
        }
    }
    slew->intervals = intervals;
    return SLEWKIT_OK;
}

/* s and ds/dt at a time within the duration. */
void slewkit_profile_at(const slewkit_slew *slew, real t, real *s, real *speed)
{
    int piece = 0;
    for (int stride = 1 << 14; stride > 0; stride /= 2) { /* no slew has 2^15 intervals */
        if (stride < slew->intervals - piece && slew->times[piece + stride] <= t) {
            piece += stride;
        }
    }
    const real elapsed = t - slew->times[piece], before = slew->speeds[piece];
    const real share = elapsed / (slew->times[piece + 1] - slew->times[piece]);
    *speed = before + share * (slew->speeds[piece + 1] - before);
    *s = slewkit_node(piece, slew->intervals) + elapsed * (before + *speed) / 2;
}
