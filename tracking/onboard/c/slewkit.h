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
    SLEWKIT_INACCURATE = 6,    /* a plan, its gains or a command failed the check made on it */
    SLEWKIT_NO_PLAN = 7,       /* the slew holds no plan */
    SLEWKIT_NO_GAINS = 8,      /* the gains were not prepared for this slew and this time */
    SLEWKIT_OUT_OF_RANGE = 9   /* a time or a position is out of range, or the gains do not fit */
};

/* The name of a status, such as "SLEWKIT_NOT_UNIT". */
const char *slewkit_status_name(int status);

/* ---- The planner ---- */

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
    slewkit_real boresight[3]; /* of a pointing goal; otherwise zero */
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

/* The fractions of the limits that a plan leaves for feedback, each in [0, 1). */
typedef struct {
    slewkit_real torque, momentum, rate;
} slewkit_margins;

/* Those of the case file. */
extern const slewkit_margins slewkit_flight_margins;

/* slewkit_plan with `margins`; null is none. A slew that is to be tracked needs them. */
int slewkit_plan_with_margins(slewkit_slew *slew, const slewkit_real start_xyzw[4],
                              const slewkit_real goal_xyzw[4], const slewkit_margins *margins);

/* The same, for the goal of putting the unit body vector `point` on the unit inertial vector `at`.
 * The roll about it is chosen to make the slew fast.
 */
int slewkit_plan_pointing(slewkit_slew *slew, const slewkit_real start_xyzw[4],
                          const slewkit_real point[3], const slewkit_real at[3],
                          const slewkit_margins *margins);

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

/* ---- The tracker. Its times are in seconds from the start of the slew. ---- */

/* C has no empty arrays. */
#define SLEWKIT_AT_LEAST_ONE(count) ((count) > 0 ? (count) : 1)

/* The sensors' readings at one instant. */
typedef struct {
    slewkit_real q_xyzw[4];
    slewkit_real rate[3];                        /* rad/s */
    slewkit_real wheel_momentum[SLEWKIT_WHEELS]; /* N m s */
    slewkit_real field[3];                       /* T, in body axes; only if SLEWKIT_READS_FIELD */
} slewkit_readings;

/* What to hold for one period. It is within the limits, and zero for a failed actuator. */
typedef struct {
    /* N m: the rate of change of each wheel's momentum. The body receives its opposite. */
    slewkit_real wheel_torque[SLEWKIT_WHEELS];
    /* A m^2: the dipole of each magnetorquer along its axis, while it is on. */
    slewkit_real dipoles[SLEWKIT_AT_LEAST_ONE(SLEWKIT_RODS)];
} slewkit_command;

/* Where the spacecraft will be at one time, and the geomagnetic field there, in inertial axes. */
typedef struct {
    slewkit_real position[3]; /* m, from the Earth's centre */
    slewkit_real field[3];    /* T */
} slewkit_ambient;

/* What the law keeps from one period to the next, such as its estimates. */
typedef struct {
    slewkit_real values[SLEWKIT_MEMORY];
} slewkit_memory;

/* The law's gains along one slew. Its fields are private. It holds no pointers. */
typedef struct {
    int prepared;
    slewkit_real of_slew[8]; /* enough of the slew to tell it from another */
    slewkit_real begins, ends;
#if SLEWKIT_GAINS > 0
    int knots, along;          /* in the pass, and in the whole slew */
    int first;                 /* the first knot of the pass, counted from the slew's start */
    slewkit_real step, on_yaw; /* between knots along the slew; the weight of yaw there */
    int segment;               /* the one whose gains are in `rows` */
    slewkit_real costs[SLEWKIT_SEGMENTS][SLEWKIT_COSTS]; /* the cost to go after each segment */
    slewkit_real rows[SLEWKIT_SEGMENT + 1][SLEWKIT_GAINS];
#endif
#if SLEWKIT_AHEAD_ROWS > 0
    slewkit_real ahead[SLEWKIT_AHEAD_ROWS][6]; /* the field, and the zenith times sqrt(3 mu/r^3) */
#endif
} slewkit_gains;

/* Make the law forget. Call it before the first period, and after a gap in the periods, but not
 * between one slew and the next. A slewkit_memory that is all zeros has been reset.
 */
void slewkit_reset(slewkit_memory *memory);

/* Compute the gains for `slew` from the time `t`, which is 0 for a new slew.
 *
 * If SLEWKIT_AHEAD_ROWS is 0, `ahead` may be null, and the gains last for ever. Otherwise the law
 * uses magnetorquers, and `ahead` has that many rows: row i is for the time
 * t + i SLEWKIT_AHEAD_STEP. They are copied. The gains then last until slewkit_gains_end, about
 * half an orbit later. This call is slow, so prepare the next gains in a second object meanwhile.
 */
int slewkit_prepare(slewkit_gains *gains, const slewkit_slew *slew, slewkit_real t,
                    const slewkit_ambient ahead[]);

/* The last time that `gains` serve. It may be infinite, and is -1 if they are not prepared. */
slewkit_real slewkit_gains_end(const slewkit_gains *gains);

/* The command for the period that begins at `t`. Call it every SLEWKIT_PERIOD seconds. It tracks
 * the slew, and then holds its goal. To hold an attitude, plan from that attitude to itself.
 *
 * Returns SLEWKIT_OK or the fault. After a fault the command is zero, and `memory` is unchanged.
 */
int slewkit_control(slewkit_memory *memory, slewkit_gains *gains, const slewkit_slew *slew,
                    slewkit_real t, const slewkit_readings *readings, slewkit_command *command);

#ifdef __cplusplus
}
#endif

#endif
