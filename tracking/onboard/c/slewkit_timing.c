/* The fastest rest-to-rest timing of a path, by a backward and a forward pass on x = (ds/dt)^2.
 *
 * With zero total momentum, a wheel's momentum changes by c(s) ds/dt and its torque is
 * c d2s/dt2 + c' x. d2s/dt2 is constant between nodes, so every torque limit is linear in x at two
 * neighbouring nodes. Until a timing is finished, x is kept in the slew's `speeds`.
 */
#include "slewkit_internal.h"

/* Intervals of the fastest timing: this many, and more for each radian of elliptic phase. */
#define INTERVALS 400
#define PER_RADIAN 24
/* Those on which a trial is timed: enough to rank the trials. */
#define TRIAL_INTERVALS 32
/* The search for the interval that holds a time halves its stride from this. */
#define FIRST_STRIDE 8192
/* A path with more phase than this cannot be resolved by the intervals that a slew has room for. */
#define MAX_SPAN (REAL(SLEWKIT_MAX_INTERVALS) / 16)
/* A trial keeps s, c and c' for each node in the slew's `times`, which it has no other use for. */
#define KEPT 5
#if SLEWKIT_MAX_INTERVALS < KEPT * (TRIAL_INTERVALS + 2 + SLEWKIT_MAX_INTERVALS / 8)
#error "SLEWKIT_MAX_INTERVALS leaves no room for a trial"
#elif SLEWKIT_MAX_INTERVALS >= 2 * FIRST_STRIDE
#error "SLEWKIT_MAX_INTERVALS is too large to search"
#endif
/* Time is stretched by this much, so that rounding the nodes' times cannot pass a torque limit. */
#define ROUNDING_ALLOWANCE (1 + 1000 * EPSILON)
/* A limit on each wheel's torque, at each end of an interval. */
#define ROWS 4

/* A path, with the matrix that takes the first two parts of its costate to c. */
typedef struct {
    const slewkit_orbit *orbit;
    const slewkit_limits *limits;
    real first[2], second[2]; /* each wheel's momentum for a rate about the cheap and dear axes */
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
static real node(int index, int intervals)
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
    const real a = path->orbit->extremal.a, max_rate = limits->max_rate;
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
    const real squared_rate = square(costate[0]) + square(a * costate[1]);
    at.use[2] = max_rate > 0 ? MATH(sqrt)(squared_rate) / max_rate : 0;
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
        const real bends = there->dc[wheel] != 0 ? here->dc[wheel] / there->dc[wheel] : 0;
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

/* Lower x at the two nodes of an interval to the maximum from which the rest can still be flown. */
static void step_back(const demands *here, const demands *there, real x[2])
{
    const interval_rows rows = rows_between(here, there);
    const real use = most(most(here->use[0], here->use[1]), here->use[2]);
    real first = within(rows.first_cap, square(use), 1);
    x[1] = least(x[1], rows.second_cap);
    for (int row = 0; row < ROWS; row++) {
        first = within(first, rows.before[row], 1 + rows.after[row] * x[1]);
        for (int other = 0; other < row; other++) {
            /* The least x[1] that one row allows must not exceed the most that the other does. */
            const real clash =
                rows.before[row] * rows.after[other] - rows.before[other] * rows.after[row];
            first = within(first, MATH(fabs)(clash), rows.after[row] + rows.after[other]);
        }
    }
    x[0] = first;
}

/* Lower x at the end of an interval to what can be reached. Returns the time that it takes. */
static real step_forward(const demands *here, const demands *there, real x[2])
{
    const interval_rows rows = rows_between(here, there);
    for (int row = 0; row < ROWS; row++) {
        x[1] = within(x[1], rows.after[row], 1 + rows.before[row] * x[0]);
    }
    return 2 * (there->s - here->s) / (MATH(sqrt)(x[0]) + MATH(sqrt)(x[1]));
}

static void keep(const demands *at, real kept[KEPT])
{
    kept[0] = at->s;
    for (int wheel = 0; wheel < 2; wheel++) {
        kept[1 + wheel] = at->c[wheel];
        kept[3 + wheel] = at->dc[wheel];
    }
}

static demands recalled(const real kept[KEPT])
{
    const demands at = {kept[0], {kept[1], kept[2]}, {kept[3], kept[4]}, {0, 0, 0}};
    return at;
}

/* The backward pass. Unless `kept` is null, it takes each node's demands. */
static void backward_pass(const leg *path, int intervals, real x[], real kept[])
{
    demands there = demands_at(path, 1);
    x[intervals] = 0;
    for (int i = intervals; i >= 0; i--) {
        if (kept != NULL) {
            keep(&there, &kept[KEPT * i]);
        }
        if (i > 0) {
            const demands here = demands_at(path, node(i - 1, intervals));
            step_back(&here, &there, &x[i - 1]);
            there = here;
        }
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

/* Give the nodes their times. Returns the worst `squared_slowdown`. A fine grid's demands would
 * take too much memory to keep, so they are worked out again. */
static real checked_forward_pass(const leg *path, int intervals, real x[], real times[])
{
    real worst = 0;
    demands at[3];
    at[2] = demands_at(path, 0);
    times[0] = 0;
    for (int i = 0; i < intervals; i++) {
        at[0] = at[2];
        at[2] = demands_at(path, node(i + 1, intervals));
        at[1] = demands_at(path, (at[0].s + at[2].s) / 2);
        times[i + 1] = times[i] + step_forward(&at[0], &at[2], &x[i]);
        worst = most(worst, squared_slowdown(at, &x[i]));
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
    real *kept = slew->times, duration = 0;
    backward_pass(&path, intervals, slew->speeds, kept);
    for (int i = 0; i < intervals; i++) {
        const demands here = recalled(&kept[KEPT * i]), there = recalled(&kept[KEPT * (i + 1)]);
        duration += step_forward(&here, &there, &slew->speeds[i]);
    }
    return duration > 0 ? duration : UNBOUNDED;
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
    backward_pass(&path, intervals, slew->speeds, NULL);
    const real worst = checked_forward_pass(&path, intervals, slew->speeds, slew->times);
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
    for (int stride = FIRST_STRIDE; stride > 0; stride /= 2) {
        if (stride < slew->intervals - piece && slew->times[piece + stride] <= t) {
            piece += stride;
        }
    }
    const real elapsed = t - slew->times[piece], before = slew->speeds[piece];
    const real share = elapsed / (slew->times[piece + 1] - slew->times[piece]);
    *speed = before + share * (slew->speeds[piece + 1] - before);
    *s = node(piece, slew->intervals) + elapsed * (before + *speed) / 2;
}
