/* Plans slews for one spacecraft with two working reaction wheels, and tracks them.
 *
 * Units are SI, and angles are in radians. A quaternion is Hamilton's, with its scalar last, and
 * takes body vectors to the inertial frame. Rates are in body axes, relative to the inertial
 * frame. A wheel's momentum is along its axis, relative to the body. Arrays of wheels are in the
 * order of the case file, failed ones included.
 *
 * The caller owns all memory. The library keeps no state of its own, so calls on different
 * objects may run at the same time. It needs IEEE 754 arithmetic with traps off.
 */
#ifndef SLEWKIT_H
#define SLEWKIT_H

#include "slewkit_config.h"

#ifdef __cplusplus
extern "C" {
#endif

/* What the calls that can fail return. */
enum slewkit_status {
    SLEWKIT_OK = 0,
    SLEWKIT_NULL_ARGUMENT = 1, /* a pointer that is needed is null */
    SLEWKIT_NOT_FINITE = 2,    /* an input is NaN or infinite */
    SLEWKIT_NOT_UNIT = 3,      /* a quaternion's or a direction's length is not within 1e-5 of 1 */
    SLEWKIT_BAD_MARGIN = 4,    /* a margin is outside [0, 1), or leaves a wheel no room */
    SLEWKIT_SEARCH_BOUND = 5,  /* the search for the path reached its bound on steps or on size */
    SLEWKIT_INACCURATE = 6     /* the plan failed the check of its end and its timing */
};

/* The name of a status, such as "SLEWKIT_NOT_UNIT". */
const char *slewkit_status_name(int status);

/* The next three types are parts of a slew. They are here so that its size is known. */

/* An extremal, by its unit costate half way along. */
typedef struct {
    slewkit_real a;       /* 1/k, the weight of the cheap axis over that of the dear one */
    slewkit_real x, y, z; /* the unit costate */
    slewkit_real gap;     /* a - E */
    slewkit_real tau;     /* the magnitude of the costate */
} slewkit_extremal;

/* The arithmetic and geometric means that take 1 and sqrt(1 - m) together. */
#define SLEWKIT_AGM_STEPS 14
typedef struct {
    slewkit_real high[SLEWKIT_AGM_STEPS], low[SLEWKIT_AGM_STEPS];
    int steps;
} slewkit_ladder;

/* An extremal with its elliptic parameters, mirrored so that x >= 0 and z >= 0. */
typedef struct {
    slewkit_extremal extremal;
    slewkit_real root_e, root_f; /* sqrt(E) and sqrt(1 - E) */
    slewkit_real nu, mc;         /* the rate of the phase, and 1 - m */
    slewkit_real middle;         /* the phase half way along */
    slewkit_real sign_x, sign_z;
    int about_z; /* the costate circles the third axis, and not the first */
    slewkit_ladder ladder;
} slewkit_orbit;

/* A planned slew. Its fields are private. It holds no pointers, so it may be copied. */
typedef struct {
    int planned;
    int intervals;
    slewkit_real start[4];
    slewkit_real angle; /* from the wheel plane's first axis to the cheap one */
    slewkit_orbit orbit;
    slewkit_real quarter[2]; /* the phase and the precession's integral over a quarter period */
    slewkit_real first[4];   /* the Euler rotation where the path begins */
    slewkit_real times[SLEWKIT_MAX_INTERVALS + 1];
    slewkit_real speeds[SLEWKIT_MAX_INTERVALS + 1];
} slewkit_slew;

/* Plan the slew from rest at `start_xyzw` to rest at `goal_xyzw`, with zero total momentum, as
 * fast as the wheels and the maximum rate allow. It knows of no keep-out cones.
 *
 * Returns SLEWKIT_OK, which is 0, or the fault. After a fault `slew` holds no plan, and what it
 * held before is lost: plan into a second slew while the first is being flown.
 */
int slewkit_plan(slewkit_slew *slew, const slewkit_real start_xyzw[4],
                 const slewkit_real goal_xyzw[4]);

/* The same, keeping a fraction of each wheel's torque and momentum limits for feedback. Use it for
 * a slew that is to be tracked; SLEWKIT_TORQUE_MARGIN and SLEWKIT_MOMENTUM_MARGIN are the case's.
 */
int slewkit_plan_with_margins(slewkit_slew *slew, const slewkit_real start_xyzw[4],
                              const slewkit_real goal_xyzw[4], slewkit_real torque_margin,
                              slewkit_real momentum_margin);

/* The same, for the goal of putting the unit body vector `point` on the unit inertial vector `at`.
 * The roll about it is chosen to make the slew fast.
 */
int slewkit_plan_pointing(slewkit_slew *slew, const slewkit_real start_xyzw[4],
                          const slewkit_real point[3], const slewkit_real at[3],
                          slewkit_real torque_margin, slewkit_real momentum_margin);

/* The duration in seconds. It is 0 if the start is the goal, or if `slew` holds no plan. */
slewkit_real slewkit_duration(const slewkit_slew *slew);

/* The attitude, the body rate (rad/s) and every wheel's momentum (N m s) at `t` seconds from the
 * start. The quaternion's sign is continuous in `t`. Outputs that are null are skipped.
 *
 * The slew rests at its start before 0, and at its goal after its duration; a NaN counts as 0. A
 * slew that holds no plan rests at the start that it was given, or at the identity if that was at
 * fault.
 */
void slewkit_sample(const slewkit_slew *slew, slewkit_real t, slewkit_real q_xyzw[4],
                    slewkit_real rate[3], slewkit_real wheel_momentum[SLEWKIT_WHEELS]);

#ifdef __cplusplus
}
#endif

#endif
