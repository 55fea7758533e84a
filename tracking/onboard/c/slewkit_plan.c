/* The calls that plan a slew and sample it. */
#include "slewkit_internal.h"

/* A rotation whose quaternion has a smaller vector part than this is rounding error. */
#define NO_ROTATION BY_PRECISION(2e-15, 5e-7f)
/* Directions whose cross product is smaller than this are parallel, or opposite. */
#define PARALLEL BY_PRECISION(1e-15, 5e-7f)
/* A plan that ends further than this from its goal, in radians, is refused. */
#define MAX_MISS BY_PRECISION(1e-8, 1e-4f)
/* A wheel with less room than this fraction of its limit cannot be used in that direction. */
#define NO_ROOM BY_PRECISION(1e-9, 1e-5f)

const char *slewkit_status_name(int status)
{
    static const char names[][24] = {
        "SLEWKIT_OK",         "SLEWKIT_NULL_ARGUMENT", "SLEWKIT_NOT_FINITE", "SLEWKIT_NOT_UNIT",
        "SLEWKIT_BAD_MARGIN", "SLEWKIT_SEARCH_BOUND",  "SLEWKIT_INACCURATE", "SLEWKIT_NO_PLAN",
        "SLEWKIT_NO_GAINS",   "SLEWKIT_OUT_OF_RANGE",
    };
    const int count = (int)(sizeof names / sizeof names[0]);
    return status >= 0 && status < count ? names[status] : "unknown";
}

static int wheel_limits(const slewkit_margins *given, slewkit_limits *limits)
{
    const slewkit_margins none = {0, 0, 0}, margins = given != NULL ? *given : none;
    const real each[3] = {margins.torque, margins.momentum, margins.rate};
    if (!slewkit_all_finite(each, 3)) {
        return SLEWKIT_NOT_FINITE;
    }
    for (int i = 0; i < 3; i++) {
        if (each[i] < 0 || each[i] >= 1) {
            return SLEWKIT_BAD_MARGIN;
        }
    }
    limits->max_rate = slewkit_craft.max_rate * (1 - margins.rate);
    for (int wheel = 0; wheel < 2; wheel++) {
        const real held = slewkit_craft.wheel_momentum[slewkit_craft.working[wheel]];
        const real capacity = slewkit_craft.max_momentum[wheel] * (1 - margins.momentum);
        if (MATH(fabs)(held) > (1 - NO_ROOM) * capacity) {
            return SLEWKIT_BAD_MARGIN;
        }
        limits->torque[wheel] = slewkit_craft.max_torque[wheel] * (1 - margins.torque);
        limits->room_up[wheel] = capacity - held;
        limits->room_down[wheel] = capacity + held;
    }
    return SLEWKIT_OK;
}

/* Leave `slew` with no plan, at rest at the start, or at the identity if the start is at fault. */
static int begin(slewkit_slew *slew, const real start_xyzw[4])
{
    if (slew == NULL) {
        return SLEWKIT_NULL_ARGUMENT;
    }
    const slewkit_extremal no_path = {1, 0, 0, 1, 1, 0};
    const real no_boresight[3] = {0, 0, 0};
    real start[4] = {0, 0, 0, 1};
    const int status = slewkit_unit(start_xyzw, 4, start);
    slew->planned = 0;
    slew->intervals = 0;
    slew->orbit.extremal = no_path;
    slewkit_copy(start, 4, slew->start);
    slewkit_copy(no_boresight, 3, slew->boresight);
    return status;
}

/* A quaternion in body axes, in the frame of the wheel plane. */
static void in_plane_frame(const real q[4], real turned[4])
{
    const real(*frame)[3] = slewkit_craft.frame;
    for (int i = 0; i < 3; i++) {
        turned[i] = q[0] * frame[0][i] + q[1] * frame[1][i] + q[2] * frame[2][i];
    }
    turned[3] = q[3];
}

/* Find the path to the goal of `family`, and time it. */
static int timed_route(slewkit_slew *slew, slewkit_family *family, const slewkit_margins *margins)
{
    int status = wheel_limits(margins, &family->limits);
    if (status != SLEWKIT_OK ||
        slewkit_dot(family->ends[0], family->ends[0], 3) < square(NO_ROTATION)) {
        return status;
    }
    status = slewkit_best_route(family, slew);
    if (status != SLEWKIT_OK) {
        return status;
    }
    slewkit_quarter(&slew->orbit, slew->quarter);
    slewkit_euler_quaternion(&slew->orbit, slew->quarter, 0, slew->first);
    return slewkit_fastest_profile(slew, &family->limits);
}

/* Keep the plan only if `error`, whose length is the angle by which it misses, is small. */
static int kept_if_close(slewkit_slew *slew, const real error[3])
{
    slew->planned = slewkit_dot(error, error, 3) <= square(MAX_MISS);
    if (!slew->planned) {
        slew->intervals = 0;
    }
    return slew->planned ? SLEWKIT_OK : SLEWKIT_INACCURATE;
}

int slewkit_plan_with_cost(slewkit_slew *slew, const real start_xyzw[4], const real goal_xyzw[4],
                           const slewkit_margins *margins, real c)
{
    slewkit_family family = {{{0}, {0}, {0}, 0}, {{0}}, 0, c};
    real goal[4], relative[4], end[4];
    int status = begin(slew, start_xyzw);
    if (status == SLEWKIT_OK) {
        status = slewkit_unit(goal_xyzw, 4, goal);
    }
    if (status != SLEWKIT_OK) {
        return status;
    }
    slewkit_between(slew->start, goal, relative);
    in_plane_frame(relative, family.ends[0]);
    status = timed_route(slew, &family, margins);
    if (status != SLEWKIT_OK) {
        return status;
    }
    slewkit_sample(slew, UNBOUNDED, end, NULL, NULL);
    slewkit_between(end, goal, relative);
    const real error[3] = {2 * relative[0], 2 * relative[1], 2 * relative[2]};
    return kept_if_close(slew, error);
}

int slewkit_plan_with_margins(slewkit_slew *slew, const slewkit_real start_xyzw[4],
                              const slewkit_real goal_xyzw[4], const slewkit_margins *margins)
{
    return slewkit_plan_with_cost(slew, start_xyzw, goal_xyzw, margins, slewkit_craft.c);
}

int slewkit_plan(slewkit_slew *slew, const slewkit_real start_xyzw[4],
                 const slewkit_real goal_xyzw[4])
{
    return slewkit_plan_with_margins(slew, start_xyzw, goal_xyzw, NULL);
}

/* Take from `axis` its part along a unit `direction`. Returns the length of what is left. */
static real make_across(const real direction[3], real axis[3])
{
    const real along = slewkit_dot(axis, direction, 3);
    for (int i = 0; i < 3; i++) {
        axis[i] -= along * direction[i];
    }
    return MATH(sqrt)(slewkit_dot(axis, axis, 3));
}

/* The smallest rotation from one unit vector to another. */
static void smallest_turn(const real point[3], const real seen[3], real q[4])
{
    real axis[3];
    slewkit_cross(point, seen, axis);
    real size = make_across(point, axis);
    const real angle = MATH(atan2)(size, slewkit_dot(point, seen, 3));
    if (size <= PARALLEL) { /* the axis is free, and rounding must not tilt it */
        int furthest = 0;
        for (int i = 0; i < 3; i++) {
            axis[i] = 0;
            furthest = MATH(fabs)(point[i]) < MATH(fabs)(point[furthest]) ? i : furthest;
        }
        axis[furthest] = 1;
        size = make_across(point, axis);
    }
    for (int i = 0; i < 3; i++) {
        axis[i] /= size;
    }
    slewkit_turn(axis, angle, q);
}

static void pointing_ends(const real start[4], const real point[3], const real at[3],
                          real ends[2][4])
{
    real seen[3], smallest[4], half_turn[4], rolled[4];
    slewkit_unrotate(start, at, seen);
    smallest_turn(point, seen, smallest);
    slewkit_turn(point, PI, half_turn);
    slewkit_product(smallest, half_turn, rolled);
    in_plane_frame(smallest, ends[0]);
    in_plane_frame(rolled, ends[1]);
}

int slewkit_plan_pointing(slewkit_slew *slew, const slewkit_real start_xyzw[4],
                          const slewkit_real point[3], const slewkit_real at[3],
                          const slewkit_margins *margins)
{
    slewkit_family family = {{{0}, {0}, {0}, 0}, {{0}}, 1, slewkit_craft.c};
    real point_B[3], at_I[3], end[4], error[3];
    int status = begin(slew, start_xyzw);
    if (status == SLEWKIT_OK) {
        status = slewkit_unit(point, 3, point_B);
    }
    if (status == SLEWKIT_OK) {
        status = slewkit_unit(at, 3, at_I);
    }
    if (status != SLEWKIT_OK) {
        return status;
    }
    slewkit_copy(point_B, 3, slew->boresight);
    pointing_ends(slew->start, point_B, at_I, family.ends);
    status = timed_route(slew, &family, margins);
    if (status != SLEWKIT_OK) {
        return status;
    }
    slewkit_sample(slew, UNBOUNDED, end, NULL, NULL);
    slewkit_rotate(end, point_B, error);
    for (int i = 0; i < 3; i++) {
        error[i] -= at_I[i];
    }
    return kept_if_close(slew, error);
}

/* Whether there is a path to follow. The upper bound guards against a slew that was never set. */
static int moves(const slewkit_slew *slew)
{
    return slew != NULL && slew->intervals > 0 && slew->intervals <= SLEWKIT_MAX_INTERVALS;
}

slewkit_real slewkit_duration(const slewkit_slew *slew)
{
    return moves(slew) ? slew->times[slew->intervals] : 0;
}

/* A vector whose first two axes are the cheap and the dear one, in the frame of the wheel plane. */
static void from_path_axes(const slewkit_slew *slew, real vector[3])
{
    const real cosine = MATH(cos)(slew->angle), sine = MATH(sin)(slew->angle), cheap = vector[0];
    vector[0] = cosine * cheap - sine * vector[1];
    vector[1] = sine * cheap + cosine * vector[1];
}

static void in_body_axes(const real vector[3], real vector_B[3])
{
    for (int i = 0; i < 3; i++) {
        vector_B[i] = slewkit_dot(slewkit_craft.frame[i], vector, 3);
    }
}

/* The attitude at `s` along the path (eq. 27). */
static void attitude_at(const slewkit_slew *slew, real s, real q_xyzw[4])
{
    const slewkit_orbit *orbit = &slew->orbit;
    real euler[4], turned[4], turned_B[4] = {0, 0, 0, 1};
    if (s > 0) {
        slewkit_euler_quaternion(orbit, slew->quarter, s, euler);
        slewkit_between(slew->first, euler, turned);
        turned[0] *= orbit->sign_x;
        turned[1] *= orbit->sign_x * orbit->sign_z;
        turned[2] *= orbit->sign_z;
        from_path_axes(slew, turned);
        in_body_axes(turned, turned_B);
        turned_B[3] = turned[3];
    }
    const real identity[4] = {0, 0, 0, 1};
    const int has_start = slew != NULL && slewkit_dot(slew->start, slew->start, 4) > 0;
    slewkit_product(has_start ? slew->start : identity, turned_B, q_xyzw);
}

void slewkit_sample(const slewkit_slew *slew, slewkit_real t, slewkit_real q_xyzw[4],
                    slewkit_real rate[3], slewkit_real wheel_momentum[SLEWKIT_WHEELS])
{
    real s = moves(slew) && t > 0 ? 1 : 0, in_plane[3] = {0, 0, 0};
    if (t > 0 && t < slewkit_duration(slew)) {
        real speed, costate[3];
        slewkit_profile_at(slew, t, &s, &speed);
        slewkit_costate(&slew->orbit, s, costate);
        in_plane[0] = speed * costate[0];
        in_plane[1] = speed * slew->orbit.extremal.a * costate[1];
        from_path_axes(slew, in_plane);
    }
    if (q_xyzw != NULL) {
        attitude_at(slew, s, q_xyzw);
    }
    if (rate != NULL) {
        in_body_axes(in_plane, rate);
    }
    if (wheel_momentum != NULL) {
        slewkit_copy(slewkit_craft.wheel_momentum, SLEWKIT_WHEELS, wheel_momentum);
        for (int wheel = 0; wheel < 2; wheel++) {
            wheel_momentum[slewkit_craft.working[wheel]] +=
                slewkit_dot(slewkit_craft.to_wheels[wheel], in_plane, 2);
        }
    }
}
