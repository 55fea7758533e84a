/* The choice among the geodesics to a goal: the cost, and the roll of a pointing goal.
 *
 * Every cost on the two wheels' momenta gives a valid path, so a small search keeps the one that
 * is flown fastest. A trial whose own search fails counts as infinitely slow.
 */
#include "slewkit_internal.h"

/* Even steps round the circle at which a pointing goal's roll is tried. */
#define ROLLS 16
/* Local minima among those that are refined. */
#define BASINS 2
#define GOLDEN REAL(0.38196601125010515)
/* The compass search stops after this many halvings of its steps, or this many trials. */
#define HALVINGS 2
#define BUDGET 36
#define POINTING_BUDGET 30
/* On a long slew the roll of the shortest path may be far from the fastest. Another roll is
 * searched from too, within this many trials, if it takes less than this many times as long. */
#define RIVAL_BUDGET 24
#define PROMISING REAL(1.1)

/* The cost of a path: k, and the angle from the wheel plane's first axis to the cheap one. */
typedef struct {
    real k, angle;
} metric;

/* A member of the family is a value for each of these. */
enum { RATIO, SKEW, ROLL, AXES };

typedef struct {
    real at[AXES];
    real duration;
} member;

/* The members that have been timed. The pass that reaches the budget is finished. */
typedef struct {
    member members[BUDGET + 2 * AXES];
    int count;
} known_members;

/* The SVD of the rate map with weights w2/w1 = exp(`ratio`), mixed by tanh(`skew`). */
static metric metric_of(real ratio, real skew)
{
    const real(*map)[2] = slewkit_craft.rate_map;
    const real weight = MATH(exp)(ratio), mix = MATH(tanh)(skew);
    const real determinant =
        (map[0][0] * map[1][1] - map[0][1] * map[1][0]) * weight * (1 - mix * mix);
    real mixed[2][2];
    for (int row = 0; row < 2; row++) {
        mixed[row][0] = map[row][0] + mix * weight * map[row][1];
        mixed[row][1] = weight * map[row][1] + mix * map[row][0];
    }
    const real along = slewkit_dot(mixed[0], mixed[0], 2);
    const real across = slewkit_dot(mixed[1], mixed[1], 2);
    const real both = slewkit_dot(mixed[0], mixed[1], 2);
    const real largest = (along + across) / 2 + MATH(hypot)((along - across) / 2, both);
    metric cost;
    cost.k = least(most(square(largest / determinant), 1), slewkit_craft.k_max);
    cost.angle = MATH(atan2)(2 * both, along - across) / 2;
    return cost;
}

static int shortest(const slewkit_family *family, metric cost, real roll, slewkit_extremal *found)
{
    /* A pointing goal is linear in the cosine and sine of half its roll. */
    const real unrolled = MATH(cos)(roll / 2), rolled = MATH(sin)(roll / 2);
    const real cosine = MATH(cos)(cost.angle), sine = MATH(sin)(cost.angle);
    real q[4];
    for (int i = 0; i < 4; i++) {
        q[i] = unrolled * family->ends[0][i] + rolled * family->ends[1][i];
    }
    const real turned[4] = {q[0] * cosine + q[1] * sine, q[1] * cosine - q[0] * sine, q[2], q[3]};
    return slewkit_shortest_extremal(turned, 1 / cost.k, found);
}

static real trial_length(const slewkit_family *family, metric cost, real roll)
{
    slewkit_extremal extremal;
    if (shortest(family, cost, roll, &extremal) != SLEWKIT_OK) {
        return UNBOUNDED;
    }
    return least(UNBOUNDED, slewkit_length_of(&extremal)); /* which is not NaN */
}

/* Make the path of one member the slew's. */
static int route(const slewkit_family *family, const real at[AXES], slewkit_slew *slew)
{
    const metric cost = metric_of(at[RATIO], at[SKEW]);
    slewkit_extremal extremal;
    const int status = shortest(family, cost, at[ROLL], &extremal);
    if (status == SLEWKIT_OK) {
        slew->angle = cost.angle;
        slewkit_orbit_of(&extremal, &slew->orbit);
    }
    return status;
}

/* `work` is where a trial is laid out and timed. */
static real trial_duration(const slewkit_family *family, const real at[AXES], slewkit_slew *work)
{
    if (route(family, at, work) != SLEWKIT_OK) {
        return UNBOUNDED;
    }
    return slewkit_trial_timing(work, &family->limits);
}

/* Rising rolls: even steps, and the one reached by a single turn. For a small slew the best roll
 * lies in a valley beside that one, which even steps would miss. Returns their number. */
static int trial_rolls(const slewkit_family *family, real rolls[ROLLS + 1])
{
    const real unrolled = family->ends[0][2], half_turned = family->ends[1][2];
    const real single = MATH(fabs)(half_turned) > 0 ? 2 * MATH(atan)(-unrolled / half_turned) : 0;
    int count = 0;
    for (int i = 0; i < ROLLS; i++) {
        const real even = (real)i * (2 * PI / ROLLS) - PI;
        rolls[count++] = even;
        if (even < single && single < (real)(i + 1) * (2 * PI / ROLLS) - PI) {
            rolls[count++] = single; /* this happens at most once */
        }
    }
    return count;
}

/* Golden section on the length, from the middle roll of `bracket`, whose length is `length`.
 * Returns the minimum, which the middle roll then has. */
static real golden_section(const slewkit_family *family, metric cost, int steps, real bracket[3],
                           real length)
{
    for (int step = 0; step < steps; step++) {
        const int side = bracket[2] - bracket[1] > bracket[1] - bracket[0] ? 2 : 0;
        const real roll = bracket[1] + GOLDEN * (bracket[side] - bracket[1]);
        const real value = trial_length(family, cost, roll);
        if (value < length) {
            bracket[2 - side] = bracket[1];
            bracket[1] = roll;
            length = value;
        } else {
            bracket[side] = roll;
        }
    }
    return length;
}

/* The roll of the shortest path, refined in `steps` from the best local minima round the circle. */
static real shortest_roll(const slewkit_family *family, metric cost, int steps)
{
    real rolls[ROLLS + 1], lengths[ROLLS + 1], best = 0, minimum = UNBOUNDED;
    const int count = family->pointing ? trial_rolls(family, rolls) : 0;
    for (int i = 0; i < count; i++) {
        lengths[i] = trial_length(family, cost, rolls[i]);
    }
    int refined = -1;
    for (int basin = 0; basin < BASINS; basin++) {
        int at = -1;
        for (int i = 0; i < count; i++) {
            const real beside = least(lengths[(i + count - 1) % count], lengths[(i + 1) % count]);
            if (i != refined && lengths[i] <= beside && (at < 0 || lengths[i] < lengths[at])) {
                at = i;
            }
        }
        if (at < 0) {
            break;
        }
        real bracket[3] = {at > 0 ? rolls[at - 1] : rolls[count - 1] - 2 * PI, rolls[at],
                           at + 1 < count ? rolls[at + 1] : rolls[0] + 2 * PI};
        const real length = golden_section(family, cost, steps, bracket, lengths[at]);
        if (length < minimum) {
            minimum = length;
            best = bracket[1];
        }
        refined = at;
    }
    return best;
}

static int is_known(const known_members *known, const member *sought)
{
    for (int i = 0; i < known->count; i++) {
        const real *at = known->members[i].at;
        if (at[RATIO] == sought->at[RATIO] && at[SKEW] == sought->at[SKEW] &&
            at[ROLL] == sought->at[ROLL]) {
            return 1;
        }
    }
    return 0;
}

/* From `best`, which is timed, step along each axis while that helps, and then halve the steps. */
static member compass_search(const slewkit_family *family, member best, const real steps[AXES],
                             int budget, slewkit_slew *work)
{
    const int axes = family->pointing ? AXES : ROLL;
    int halvings = HALVINGS;
    real scale = 1;
    known_members known;
    known.members[0] = best;
    known.count = 1;
    /* Each pass either times a new member or halves the steps. */
    for (int pass = 0; pass <= BUDGET + HALVINGS && halvings >= 0 && known.count < budget; pass++) {
        const real before = best.duration;
        for (int axis = 0; axis < axes; axis++) {
            for (int sense = 1; sense >= -1; sense -= 2) {
                member trial = best;
                trial.at[axis] += (real)sense * scale * steps[axis];
                if (is_known(&known, &trial)) {
                    continue; /* it was no better than the best of its time */
                }
                trial.duration = trial_duration(family, trial.at, work);
                known.members[known.count++] = trial;
                if (trial.duration < best.duration) {
                    best = trial;
                    break;
                }
            }
        }
        if (!(best.duration < before)) {
            halvings--;
            scale /= 2;
        }
    }
    return best;
}

/* The log weight ratio to search from, among those that the limits suggest. */
static real first_ratio(const slewkit_family *family, slewkit_slew *work)
{
    const slewkit_limits *limits = &family->limits;
    const real(*map)[2] = slewkit_craft.rate_map;
    const real ratios[3] = {
        MATH(log)(limits->torque[1] / limits->torque[0]),
        MATH(log)((limits->room_up[1] + limits->room_down[1]) /
                  (limits->room_up[0] + limits->room_down[0])),
        /* Under a limit on the rate, the path of least turning may be the fastest. */
        MATH(log)(MATH(hypot)(map[0][0], map[1][0]) / MATH(hypot)(map[0][1], map[1][1])),
    };
    const int count = limits->max_rate > 0 ? 3 : 2;
    if (family->pointing && count == 2) {
        return least(ratios[0], ratios[1]);
    }
    real best = ratios[0], minimum = UNBOUNDED;
    for (int i = 0; i < count; i++) {
        const real at[AXES] = {ratios[i], 0, shortest_roll(family, metric_of(ratios[i], 0), 6)};
        const real duration = trial_duration(family, at, work);
        if (duration < minimum) {
            minimum = duration;
            best = ratios[i];
        }
    }
    return best;
}

/* The faster of the rolls a third of a turn from that of `start`. */
static member rival(const slewkit_family *family, member start, slewkit_slew *work)
{
    member one = start, other = start;
    one.at[ROLL] += 2 * PI / 3;
    other.at[ROLL] -= 2 * PI / 3;
    one.duration = trial_duration(family, one.at, work);
    other.duration = trial_duration(family, other.at, work);
    return one.duration <= other.duration ? one : other;
}

static member fastest_parameters(const slewkit_family *family, slewkit_slew *work)
{
    member start = {{first_ratio(family, work), 0, 0}, 0};
    real steps[AXES] = {REAL(0.5), REAL(0.25), REAL(0.25)};
    if (family->pointing) {
        const metric cost = metric_of(start.at[RATIO], 0);
        start.at[ROLL] = shortest_roll(family, cost, 14);
        /* The valley in roll is as narrow as the slew is short. */
        const real length = trial_length(family, cost, start.at[ROLL]);
        steps[ROLL] = least(steps[ROLL], length / (4 * MATH(sqrt)(cost.k)));
    }
    start.duration = trial_duration(family, start.at, work);
    const int budget = family->pointing ? POINTING_BUDGET : BUDGET;
    member best = compass_search(family, start, steps, budget, work);
    if (family->pointing) {
        member second = rival(family, start, work);
        if (second.duration < PROMISING * start.duration) {
            second = compass_search(family, second, steps, RIVAL_BUDGET, work);
            best = second.duration < best.duration ? second : best;
        }
    }
    return best;
}

static member given_parameters(const slewkit_family *family, real c)
{
    member given = {{-MATH(log)(c) / 2, 0, 0}, 0};
    given.at[ROLL] = shortest_roll(family, metric_of(given.at[RATIO], 0), 50);
    return given;
}

/* Make the best path of `family` the slew's. It has yet to be timed. */
int slewkit_best_route(const slewkit_family *family, slewkit_slew *slew)
{
    const real c = family->c;
    const member best = c > 0 ? given_parameters(family, c) : fastest_parameters(family, slew);
    return route(family, best.at, slew);
}
