/* The shortest extremal: one bracketed root on a cone of costates.
 *
 * Conservation of energy puts the costate half way along on a cone, with a rational parameter rho.
 * An extremal stops being shortest when it meets its own mirror image. That confines the shortest
 * to rho > rho0, less than one period and a turn below pi/2, where the residual falls from
 * +infinity to -infinity.
 */
#include "slewkit_internal.h"

/* A goal is moved this far, relative to its size, off the planes q2 = 0 and q3 = 0. That is below
 * rounding error, and makes turns about an axis, pure yaw and half-turns ordinary cases. */
#define OFF_PLANE BY_PRECISION(1e-17, 1e-8f)
/* The residual is the logarithm of a ratio near 1; this is a few units in its last place. */
#define RESIDUAL BY_PRECISION(2e-15, 3e-7f)
/* Stands for an infinite residual. No logarithm of a finite number is as large. */
#define OFF_THE_ARC REAL(1000)
/* The chart coordinate stays where its exponential is a normal number. */
#define FARTHEST BY_PRECISION(700.0, 85.0f)
/* Doubling steps cross the whole chart in 11, and bisection alone would then be done in 62. */
#define MAX_WIDENINGS 12
#define MAX_STEPS BY_PRECISION(100, 50)

/* A goal quaternion mirrored into the positive orthant, and a map from the real line onto its arc
 * of the cone. The map is logarithmic toward rho0, rho = a q4 and infinity. */
typedef struct {
    real a, q1, q2, q3, q4;
    real signs[3]; /* of the mirror */
    real rim;      /* rho0 */
    real width;    /* a q4 - rho0; if positive, the half-path passes a quarter period on this arc */
    real pinch;    /* the scale of that passage, relative to the width */
} goal_chart;

/* The half-path quantities at one value of rho, up to their signs. */
typedef struct {
    real p, q;       /* E S^2 and (1 - E) S^2 */
    real c2, d2;     /* C^2 and D^2 */
    real gap;        /* (a - E) S^2 */
    real costate[3]; /* n S, half way along */
    real required;   /* the turn about the costate that the goal asks for, in [0, pi] */
    int past_quarter;
} cone_point;

static goal_chart chart_of(const real quaternion[4], real a)
{
    const real size = MATH(sqrt)(slewkit_dot(quaternion, quaternion, 3));
    goal_chart goal;
    for (int i = 0; i < 3; i++) {
        goal.signs[i] = sign_of(sign_of(quaternion[3]) * quaternion[i]);
    }
    goal.a = a;
    goal.q1 = MATH(fabs)(quaternion[0]);
    goal.q2 = most(MATH(fabs)(quaternion[1]), OFF_PLANE * size);
    goal.q3 = most(MATH(fabs)(quaternion[2]), OFF_PLANE * size * size);
    goal.q4 = MATH(fabs)(quaternion[3]);
    goal.rim = MATH(sqrt)(a * (1 - a)) * goal.q2;
    goal.width = a * goal.q4 - goal.rim;
    goal.pinch = goal.width > 0 ? least(1, MATH(sqrt)(a) * goal.q3 / goal.width) : 1;
    return goal;
}

/* The cone at rho = rho0 + `offset` = a q4 + `rho_z`. The caller forms both without cancellation.
 * Everything is a product of ratios, since squares of small goals would underflow in single. */
static cone_point cone_at(const goal_chart *goal, real offset, real rho_z)
{
    const real a = goal->a, rho = goal->rim + offset, rho_x = rho + (1 - a) * goal->q4;
    const real delta = (offset / rho) * ((rho + goal->rim) / rho), y = goal->q2 / rho;
    const real norm_x = MATH(hypot)(rho_x, MATH(sqrt)(1 - a) * goal->q1);
    const real norm_z = MATH(hypot)(rho_z, MATH(sqrt)(a) * goal->q3);
    const real along_x = rho_x / norm_x, x = goal->q1 / norm_x;
    const real along_z = rho_z / norm_z, z = goal->q3 / norm_z;
    cone_point point;
    point.p = square(x) + a * square(y * along_x);
    point.q = square(z) + (1 - a) * square(y * along_z);
    point.c2 = delta * square(along_z);
    point.d2 = delta * square(along_x);
    point.gap = delta * (a * square(z * along_x) - (1 - a) * square(x * along_z));
    point.costate[0] = x * MATH(sqrt)(delta);
    point.costate[1] = y;
    point.costate[2] = z * MATH(sqrt)(delta);
    point.required =
        MATH(atan2)(along_x * norm_z * MATH(sqrt)(point.p + point.q), goal->q4 + point.p * rho);
    point.past_quarter = rho_z < 0;
    return point;
}

/* The cone at the chart coordinate `v`. */
static cone_point point_at(const goal_chart *goal, real v)
{
    const real grown = MATH(exp)(v), width = goal->width;
    if (width <= 0) {
        return cone_at(goal, grown, grown - width);
    }
    const real s = goal->pinch * MATH(fabs)(grown - 1 / grown) / 2;
    const real excess = s + s * (s / (1 + MATH(hypot)(1, s)));
    if (v >= 0) {
        return cone_at(goal, width * (1 + excess), width * excess);
    }
    const real offset = width / (1 + excess);
    return cone_at(goal, offset, -offset * excess);
}

/* phi over the half-path, reduced to the first quarter period. */
static real partial_turn(real a, const cone_point *point)
{
    const real integral = slewkit_carlson_rj(point->c2, point->d2, a * point->p);
    return a * point->p * integral * MATH(sqrt)(point->p + point->q) / 3;
}

/* tau over the half-path, reduced to the first quarter period. */
static real partial_time(const cone_point *point)
{
    return MATH(sqrt)(point->p + point->q) * slewkit_carlson_rf(point->c2, point->d2, 1);
}

/* The point of the same orbit at which the half-path is a quarter period long. */
static cone_point quarter_period(real a, const cone_point *point)
{
    const real scale = 1 / most(a * point->q, (1 - a) * point->p);
    cone_point quarter = *point;
    quarter.p *= scale;
    quarter.q *= scale;
    quarter.c2 = 0;
    quarter.d2 = least(MATH(fabs)(point->gap) * scale, 1);
    return quarter;
}

/* log(turn made / turn required) at `v`. It falls with `v`. */
static real residual(const goal_chart *goal, real v)
{
    const cone_point point = point_at(goal, v);
    if (point.past_quarter && !(point.gap > 0)) {
        return OFF_THE_ARC;
    }
    real turn = partial_turn(goal->a, &point);
    if (point.past_quarter) {
        const cone_point quarter = quarter_period(goal->a, &point);
        turn = 2 * partial_turn(goal->a, &quarter) - turn;
    }
    const real value = MATH(log)(turn / point.required);
    if (isnan(value)) { /* far out on the chart, where a factor has overflowed */
        return -sign_of(v) * OFF_THE_ARC;
    }
    return least(most(value, -OFF_THE_ARC), OFF_THE_ARC);
}

/* Where a small turn in the plane would lie. */
static real first_guess(const goal_chart *goal)
{
    const real rho_z = (goal->a * square(goal->q1) + square(goal->q2)) / 3;
    if (goal->width <= 0) {
        return MATH(log)(rho_z);
    }
    const real ratio = rho_z / goal->width;
    return MATH(asinh)(ratio * ((2 + ratio) / (2 + 2 * ratio)) / goal->pinch);
}

/* A chart coordinate, and the residual there. */
typedef struct {
    real v, f;
} trial;

static trial tried(const goal_chart *goal, real v)
{
    trial at;
    at.v = least(most(v, -FARTHEST), FARTHEST);
    at.f = residual(goal, at.v);
    return at;
}

/* The share of the way from `newest` to `other` at which to try next: by inverse quadratic
 * interpolation where that is monotonic (Chandrupatla's test), and otherwise half. */
static real next_share(trial newest, trial other, trial dropped)
{
    const real along = (newest.v - other.v) / (dropped.v - other.v);
    const real risen = (newest.f - other.f) / (dropped.f - other.f);
    if (!(square(risen) < along && square(1 - risen) < 1 - along)) {
        return REAL(0.5);
    }
    const real to_dropped = (dropped.v - newest.v) / (other.v - newest.v);
    return newest.f / (other.f - dropped.f) *
           (dropped.f / (other.f - newest.f) - to_dropped * other.f / (dropped.f - newest.f));
}

/* Step downhill until the residual changes its sign, and then close the bracket. */
static int root(const goal_chart *goal, real *v)
{
    trial newest = tried(goal, first_guess(goal)), other = newest;
    real reach = sign_of(newest.f);
    for (int step = 0; step < MAX_WIDENINGS && (newest.f < 0) == (other.f < 0); step++) {
        other = newest;
        newest = tried(goal, other.v + reach);
        reach *= 2;
    }
    if ((newest.f < 0) == (other.f < 0)) {
        return SLEWKIT_SEARCH_BOUND;
    }
    real share = newest.f / (newest.f - other.f);
    for (int step = 0; step < MAX_STEPS; step++) {
        const trial best = MATH(fabs)(newest.f) < MATH(fabs)(other.f) ? newest : other;
        const real width = other.v - newest.v;
        const real resolution = EPSILON * most(1, MATH(fabs)(best.v));
        if (MATH(fabs)(best.f) < RESIDUAL || MATH(fabs)(width) <= 2 * resolution) {
            *v = best.v;
            return SLEWKIT_OK;
        }
        const real edge = resolution / MATH(fabs)(width);
        const trial next = tried(goal, newest.v + least(most(share, edge), 1 - edge) * width);
        trial dropped = newest;
        if ((next.f < 0) != (newest.f < 0)) {
            dropped = other;
            other = newest;
        }
        newest = next;
        share = next_share(newest, other, dropped);
    }
    return SLEWKIT_SEARCH_BOUND;
}

/* The shortest extremal from the identity to any other unit `quaternion`, for a <= 1. */
int slewkit_shortest_extremal(const real quaternion[4], real a, slewkit_extremal *extremal)
{
    const goal_chart goal = chart_of(quaternion, a);
    real v = 0;
    const int status = root(&goal, &v);
    if (status != SLEWKIT_OK) {
        return status;
    }
    const cone_point point = point_at(&goal, v);
    real half_time = partial_time(&point);
    if (point.past_quarter) {
        const cone_point quarter = quarter_period(a, &point);
        half_time = 2 * partial_time(&quarter) - half_time;
    }
    const real s2 = point.p + point.q, scale = 1 / MATH(sqrt)(s2);
    extremal->a = a;
    extremal->x = point.costate[0] * scale * goal.signs[0];
    extremal->y = point.costate[1] * scale * goal.signs[1];
    extremal->z = point.costate[2] * scale * goal.signs[2];
    extremal->gap = point.gap / s2;
    extremal->tau = 2 * half_time;
    return SLEWKIT_OK;
}
