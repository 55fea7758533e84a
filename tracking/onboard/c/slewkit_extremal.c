/* One extremal in closed form: costate and attitude as functions of the path parameter s.
 *
 * The unit costate is n = (sqrt(E) C, sqrt(E (1 - E)) S, sqrt(1 - E) D), where S = sn/nu, and
 * (C, D) is (cn, dn) if E < a and (dn, cn) if E > a. Equation numbers are those of Biggs, Bai and
 * Henninger.
 */
#include "slewkit_internal.h"

/* Stands in for zero where a formula has a removable singularity. Its square is a normal number. */
#define TINY BY_PRECISION(1e-150, 1e-18f)
/* A costate exactly on the separatrix is moved off it by this much, which is below rounding. */
#define OFF_SEPARATRIX BY_PRECISION(1e-20, 1e-9f)

/* The length, sqrt(E) tau. */
real slewkit_length_of(const slewkit_extremal *extremal)
{
    return extremal->tau * MATH(sqrt)(square(extremal->x) + extremal->a * square(extremal->y));
}

/* nu tau: the elliptic phase covered, which measures how much the costate varies. */
real slewkit_phase_span(const slewkit_extremal *extremal)
{
    const real a = extremal->a, y2 = square(extremal->y);
    const real e = square(extremal->x) + a * y2, f = square(extremal->z) + (1 - a) * y2;
    return extremal->tau * MATH(sqrt)(most(a * f, (1 - a) * e));
}

void slewkit_orbit_of(const slewkit_extremal *extremal, slewkit_orbit *orbit)
{
    const real a = extremal->a;
    const real x = most(MATH(fabs)(extremal->x), TINY), z = most(MATH(fabs)(extremal->z), TINY);
    orbit->extremal = *extremal;
    orbit->sign_x = sign_of(extremal->x);
    orbit->sign_z = sign_of(extremal->z);
    orbit->about_z = extremal->gap >= 0;

    const real y = extremal->y * orbit->sign_x * orbit->sign_z;
    const real e = x * x + a * y * y, f = z * z + (1 - a) * y * y;
    const real nu2 = orbit->about_z ? a * f : (1 - a) * e;
    const real apart = MATH(fabs)(extremal->gap);
    const real gap = apart > 0 ? apart : OFF_SEPARATRIX * a * z * z;
    orbit->root_e = MATH(sqrt)(e);
    orbit->root_f = MATH(sqrt)(f);
    orbit->nu = MATH(sqrt)(nu2);
    orbit->mc = a < 1 ? least(most(gap / nu2, TINY * TINY), 1) : 1;

    const real sn = y * (orbit->nu / orbit->root_f) / orbit->root_e;
    orbit->middle = sn * slewkit_carlson_rf(x * x / e, z * z / f, 1);
    slewkit_landen_ladder(orbit->mc, &orbit->ladder);
}

/* The time from half way along to `s`. */
static real time_at(const slewkit_orbit *orbit, real s)
{
    return orbit->extremal.tau * (s - REAL(0.5));
}

static void unit_costate(const slewkit_orbit *orbit, slewkit_jacobi_values at, real n[3])
{
    n[0] = orbit->root_e * (orbit->about_z ? at.cn : at.dn);
    n[1] = orbit->root_e * orbit->root_f * at.sn / orbit->nu;
    n[2] = orbit->root_f * (orbit->about_z ? at.dn : at.cn);
}

/* The costate lambda. The rate along the path is (lambda1, a lambda2, 0). */
void slewkit_costate(const slewkit_orbit *orbit, real s, real costate[3])
{
    const real theta = orbit->middle + orbit->nu * time_at(orbit, s), tau = orbit->extremal.tau;
    unit_costate(orbit, slewkit_jacobi(theta, &orbit->ladder), costate);
    costate[0] *= tau * orbit->sign_x;
    costate[1] *= tau * orbit->sign_x * orbit->sign_z;
    costate[2] *= tau * orbit->sign_z;
}

/* c in eq. 30: the turn about the costate goes at the rate 1/(1 + c sn^2). */
static real characteristic(const slewkit_orbit *orbit)
{
    return (1 - orbit->extremal.a) * square(orbit->root_f / orbit->nu);
}

/* That turn is the time, less the integral of c sn^2/(1 + c sn^2). At large k those two nearly
 * cancel, which single precision cannot afford. The turn is also atan(S/(C D)), plus the same
 * integral with m/c for c. This gives the lesser of c and m/c, which is the one to integrate with.
 */
static real lesser_characteristic(const slewkit_orbit *orbit)
{
    const real c = characteristic(orbit);
    return c > 1 ? orbit->extremal.a * square(orbit->root_e / orbit->nu) : c;
}

/* K, and the integral above from 0 to K. */
void slewkit_quarter(const slewkit_orbit *orbit, real quarter[2])
{
    const real c = lesser_characteristic(orbit);
    quarter[0] = slewkit_carlson_rf(0, orbit->mc, 1);
    quarter[1] = c / 3 * slewkit_carlson_rj(0, orbit->mc, c);
}

/* The z-x-z rotation of eq. 28, continuous in `s`, for the mirrored extremal. */
void slewkit_euler_quaternion(const slewkit_orbit *orbit, const real quarter[2], real s, real q[4])
{
    const real time = time_at(orbit, s), theta = orbit->middle + orbit->nu * time;
    const slewkit_jacobi_values at = slewkit_jacobi(theta, &orbit->ladder);
    const real half_periods = MATH(floor)(theta / (2 * quarter[0]) + REAL(0.5));
    const real flip = half_periods > 2 * MATH(floor)(half_periods / 2) ? REAL(-1) : REAL(1);
    const real sn = flip * at.sn, cn = flip * at.cn; /* within half a period of zero */

    const real c = lesser_characteristic(orbit);
    const real partial =
        c / 3 * sn * sn * sn * slewkit_carlson_rj(square(cn), square(at.dn), c * square(sn));
    const real integral = (2 * half_periods * quarter[1] + partial) / orbit->nu;
    const real precession =
        characteristic(orbit) > 1
            ? half_periods * PI + MATH(atan2)(sn / orbit->nu, cn * at.dn) + integral
            : time - integral;

    real n[3];
    unit_costate(orbit, at, n);
    const real nutation = MATH(atan2)(MATH(hypot)(n[0], n[1]), n[2]);
    const real across = orbit->root_f * at.sn / orbit->nu;
    const real spin = PI / 2 - (orbit->about_z ? half_periods * PI + MATH(atan2)(flip * across, cn)
                                               : MATH(atan2)(across, at.dn));

    const real total = (precession + spin) / 2, difference = (precession - spin) / 2;
    const real sine = MATH(sin)(nutation / 2), cosine = MATH(cos)(nutation / 2);
    q[0] = sine * MATH(cos)(difference);
    q[1] = sine * MATH(sin)(difference);
    q[2] = cosine * MATH(sin)(total);
    q[3] = cosine * MATH(cos)(total);
}
