/* What the library's files share. Programs include slewkit.h, and not this.
 *
 * Names are those of slewkit's Python planner, and the notation is that of its docs/method.md.
 */
#ifndef SLEWKIT_INTERNAL_H
#define SLEWKIT_INTERNAL_H

#include <float.h>
#include <math.h>
#include <stddef.h>

#include "slewkit.h"

#if defined(__FAST_MATH__) || (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__)
#error "slewkit detects faults by NaN and infinity: build it without -ffast-math"
#endif

typedef slewkit_real real;

/* MATH(sin) is the library's function of this precision, so that single never uses a double. */
#if SLEWKIT_SINGLE
#define MATH(name) name##f
#define BY_PRECISION(in_double, in_single) (in_single)
#else
#define MATH(name) name
#define BY_PRECISION(in_double, in_single) (in_double)
#endif

#define REAL(literal) ((real)(literal))
#define PI REAL(3.14159265358979323846)
#define EPSILON BY_PRECISION(DBL_EPSILON, FLT_EPSILON)
#define UNBOUNDED ((real)INFINITY)

static inline real least(real a, real b) { return b < a ? b : a; }
static inline real most(real a, real b) { return b > a ? b : a; }
static inline real square(real a) { return a * a; }
static inline real sign_of(real a) { return a < 0 ? REAL(-1) : REAL(1); }

/* slewkit_spacecraft.c */

/* The wheel plane is the plane in which two wheels can put the body rate. */
typedef struct {
    real frame[3][3];     /* its columns are in body axes; the third is normal to the plane */
    real rate_map[2][2];  /* from the working wheels' momenta to the rate in `frame` */
    real to_wheels[2][2]; /* the inverse of that */
    int working[2];       /* the indices of the working wheels */
    real max_torque[2], max_momentum[2]; /* of the working wheels */
    real wheel_momentum[SLEWKIT_WHEELS]; /* of every wheel, at rest */
    real max_rate;                       /* 0 if there is no limit */
    real c;                              /* that of every slewkit_family */
    real k_max;                          /* the maximum k at which this precision is accurate */
} slewkit_spacecraft;

extern const slewkit_spacecraft slewkit_craft;

/* slewkit_vectors.c. No output may be an input too. */

real slewkit_dot(const real a[], const real b[], int size);
void slewkit_cross(const real a[3], const real b[3], real product[3]);
void slewkit_product(const real p[4], const real q[4], real product[4]);
void slewkit_between(const real p[4], const real q[4], real p_inverse_q[4]);
void slewkit_turn(const real axis[3], real angle, real q[4]);
void slewkit_rotate(const real q[4], const real vector[3], real rotated[3]);
void slewkit_unrotate(const real q[4], const real vector[3], real unrotated[3]);
void slewkit_copy(const real from[], int size, real to[]);
int slewkit_all_finite(const real values[], int size);
int slewkit_unit(const real given[], int size, real unit[]);

/* slewkit_elliptic.c */

typedef struct {
    real sn, cn, dn;
} slewkit_jacobi_values;

real slewkit_carlson_rf(real x, real y, real z);
real slewkit_carlson_rj(real x, real y, real c);
void slewkit_landen_ladder(real mc, slewkit_ladder *ladder);
slewkit_jacobi_values slewkit_jacobi(real u, const slewkit_ladder *ladder);

/* slewkit_extremal.c */

real slewkit_length_of(const slewkit_extremal *extremal);
real slewkit_phase_span(const slewkit_extremal *extremal);
void slewkit_orbit_of(const slewkit_extremal *extremal, slewkit_orbit *orbit);
void slewkit_costate(const slewkit_orbit *orbit, real s, real costate[3]);
void slewkit_quarter(const slewkit_orbit *orbit, real quarter[2]);
void slewkit_euler_quaternion(const slewkit_orbit *orbit, const real quarter[2], real s, real q[4]);

/* slewkit_shortest.c */

int slewkit_shortest_extremal(const real quaternion[4], real a, slewkit_extremal *extremal);

/* slewkit_timing.c */

/* Of each working wheel: its maximum torque, and its room to speed up and to slow down. */
typedef struct {
    real torque[2], room_up[2], room_down[2];
    real max_rate; /* of the body; 0 if there is no limit */
} slewkit_limits;

real slewkit_trial_timing(slewkit_slew *slew, const slewkit_limits *limits);
int slewkit_fastest_profile(slewkit_slew *slew, const slewkit_limits *limits);
void slewkit_profile_at(const slewkit_slew *slew, real t, real *s, real *speed);

/* slewkit_tuning.c */

/* The geodesics to one goal, by log weight ratio, cross term and roll. */
typedef struct {
    slewkit_limits limits;
    real ends[2][4]; /* the goal in the wheel plane's frame, at rolls of 0 and pi */
    int pointing;    /* if not, there is no roll and no second end */
    real c;          /* the cost is h1^2 + c h2^2; if 0, it is tuned */
} slewkit_family;

int slewkit_best_route(const slewkit_family *family, slewkit_slew *slew);

/* slewkit_plan.c */

/* slewkit_plan_with_margins for a given cost, in place of the spacecraft's. */
int slewkit_plan_with_cost(slewkit_slew *slew, const real start_xyzw[4], const real goal_xyzw[4],
                           const slewkit_margins *margins, real c);

/* slewkit_law.c. A name that ends in _B, _D or _I is in body, reference or inertial axes. */

/* `unlimited` is the sum of the commands before their limits, which would hide a NaN. */
void slewkit_law(const real q_IB[], const real w_B[], const real h[], const real field_B[],
                 const real q_ID[], const real w_D[], const real acceleration_D[],
                 const real planned_torque[], const real boresight[], const real holding[],
                 const real scheduled[], const real memory[], real wheel_torque[], real dipoles[],
                 real remembered[], real unlimited[]);
void slewkit_riccati_step(const real later[], const real knot[], real earlier[], real row[]);

/* slewkit_schedule.c, which depends on the law */

int slewkit_schedule(slewkit_gains *gains, const slewkit_slew *slew, const slewkit_ambient ahead[]);
void slewkit_knot(const slewkit_gains *gains, const slewkit_slew *slew, int index, real knot[]);
void slewkit_scheduled(slewkit_gains *gains, const slewkit_slew *slew, real t, real scheduled[]);

/* slewkit_riccati.c */

int slewkit_backward(slewkit_gains *gains, const slewkit_slew *slew, int needed, real cost[]);
void slewkit_interpolated(slewkit_gains *gains, const slewkit_slew *slew, int index, real share,
                          const real after_last[], real row[]);

#endif
