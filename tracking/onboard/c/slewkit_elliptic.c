/* Elliptic functions that keep their relative accuracy as the parameter m approaches 1.
 *
 * Everything takes the complement mc = 1 - m, which long slews drive far below rounding error. The
 * methods are Carlson's duplication, and Bulirsch's form of the descending Landen transformation.
 */
#include "slewkit_internal.h"

/* Carlson's series below are of seventh order, so this spread leaves only rounding error. */
#define SPREAD BY_PRECISION(0.012, 0.1f)
/* Each duplication quarters the spread. An integral that needs more is taken to be infinite. */
#define MAX_DUPLICATIONS BY_PRECISION(96, 40)
/* The arithmetic-geometric mean converges quadratically: this gap leaves its square. */
#define AGM_GAP BY_PRECISION(1e-8, 2e-4f)
/* Below this argument, the quadratic terms of sn, cn and dn are lost in rounding. */
#define SMALL_ARGUMENT BY_PRECISION(1e-9, 1e-5f)

/* R_F(x, y, z), for arguments >= 0 of which at most one is zero. */
real slewkit_carlson_rf(real x, real y, real z)
{
    for (int step = 0; step < MAX_DUPLICATIONS; step++) {
        const real mean = (x + y + z) / 3;
        if (most(most(x, y), z) - least(least(x, y), z) <= SPREAD * mean) {
            const real dx = 1 - x / mean, dy = 1 - y / mean;
            const real e2 = dx * dy - square(dx + dy), e3 = -dx * dy * (dx + dy);
            const real even = e2 * (REAL(-0.1) + e2 * (REAL(1.0 / 24) - REAL(5.0 / 208) * e2));
            const real odd =
                e3 * (REAL(1.0 / 14) + REAL(3.0 / 104) * e3 + e2 * (REAL(-3.0 / 44) + e2 / 16));
            return (1 + even + odd) / MATH(sqrt)(mean);
        }
        const real rx = MATH(sqrt)(x), ry = MATH(sqrt)(y), rz = MATH(sqrt)(z);
        const real shift = rx * (ry + rz) + ry * rz;
        x = (x + shift) / 4;
        y = (y + shift) / 4;
        z = (z + shift) / 4;
    }
    return UNBOUNDED;
}

/* R_C(1, 1 + e) for e >= 0. */
static real carlson_rc(real e)
{
    if (e < REAL(2e-3)) { /* the next term of the series is below 1e-17 */
        const real tail = REAL(-1.0 / 7) + e * (REAL(1.0 / 9) - e / 11);
        return 1 + e * (REAL(-1.0 / 3) + e * (REAL(0.2) + e * tail));
    }
    const real root = MATH(sqrt)(e);
    return MATH(atan)(root) / root;
}

/* The series for R_J, in the distances of x, y and z from the mean, relative to it. */
static real rj_series(real dx, real dy, real dz)
{
    const real dp = -(dx + dy + dz) / 2, xyz = dx * dy * dz;
    const real e2 = dx * dy + dx * dz + dy * dz - 3 * dp * dp;
    const real e3 = xyz + 2 * e2 * dp + 4 * dp * dp * dp;
    const real e4 = (2 * xyz + e2 * dp + 3 * dp * dp * dp) * dp;
    const real e5 = xyz * dp * dp;
    const real fifth = REAL(-3.0 / 14) * e2 + e3 / 6 + REAL(9.0 / 88) * e2 * e2 -
                       REAL(3.0 / 22) * e4 - REAL(9.0 / 52) * e2 * e3;
    const real seventh = REAL(3.0 / 26) * e5 - e2 * e2 * e2 / 16 + REAL(3.0 / 40) * e3 * e3 +
                         REAL(3.0 / 20) * e2 * e4 + REAL(45.0 / 272) * e2 * e2 * e3 -
                         REAL(9.0 / 68) * (e3 * e4 + e2 * e5);
    return 1 + (fifth + seventh);
}

/* R_J(x, y, 1, 1 + c), for x and y in [0, 1], not both zero, and c >= 0. */
real slewkit_carlson_rj(real x, real y, real c)
{
    real z = 1, p = 1 + c, total = 0, scale = 1;
    const real above_x = p - x, above_y = p - y;
    const real spread = most(above_x, above_y) * REAL(0.8); /* bounds each distance from the mean */
    for (int step = 0; step < MAX_DUPLICATIONS; step++) {
        const real mean = (x + y + z + 2 * p) / 5;
        if (scale * spread <= SPREAD * mean) {
            const real series = rj_series(1 - x / mean, 1 - y / mean, 1 - z / mean);
            return scale * series / (mean * MATH(sqrt)(mean)) + 6 * total;
        }
        const real rx = MATH(sqrt)(x), ry = MATH(sqrt)(y), rz = MATH(sqrt)(z), rp = MATH(sqrt)(p);
        const real shift = rx * (ry + rz) + ry * rz;
        const real over_x = 1 / (rp + rx), over_y = 1 / (rp + ry), over_z = 1 / (rp + rz);
        /* Three factors below 1, since the product of their numerators could overflow. */
        const real e = (scale * above_x * square(over_x)) * (scale * above_y * square(over_y)) *
                       (scale * c * square(over_z));
        total += scale * over_x * over_y * over_z * carlson_rc(e);
        x = (x + shift) / 4;
        y = (y + shift) / 4;
        z = (z + shift) / 4;
        p = (p + shift) / 4;
        scale /= 4;
    }
    return UNBOUNDED;
}

/* SLEWKIT_AGM_STEPS is enough from the smallest normal double. */
void slewkit_landen_ladder(real mc, slewkit_ladder *ladder)
{
    real high = 1, low = MATH(sqrt)(mc);
    for (int step = 0; step < SLEWKIT_AGM_STEPS; step++) {
        ladder->high[step] = high;
        ladder->low[step] = low;
        ladder->steps = step + 1;
        if (high - low <= AGM_GAP * high) {
            break;
        }
        high = (high + low) / 2;
        low = MATH(sqrt)(ladder->high[step] * low);
    }
}

/* sn u, cn u and dn u for the parameter whose ladder is given, 0 < mc <= 1. */
slewkit_jacobi_values slewkit_jacobi(real u, const slewkit_ladder *ladder)
{
    slewkit_jacobi_values at = {u, 1, 1};
    if (MATH(fabs)(u) < SMALL_ARGUMENT) {
        return at;
    }
    const int top = ladder->steps - 1;
    const real mean = (ladder->high[top] + ladder->low[top]) / 2;
    const real sine = MATH(sin)(mean * u);
    /* Climb back up carrying the cotangent: every sum has terms of one sign, so nothing cancels. */
    real previous = MATH(cos)(mean * u) / sine;
    real cotangent = mean * previous;
    for (int step = top; step >= 0; step--) {
        const real product = previous * cotangent;
        cotangent *= at.dn;
        at.dn = (ladder->low[step] + product) / (ladder->high[step] + product);
        previous = cotangent / ladder->high[step];
    }
    at.sn = sign_of(sine) / MATH(sqrt)(1 + square(cotangent));
    at.cn = cotangent * at.sn;
    return at;
}
