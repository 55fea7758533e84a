/* Vectors and scalar-last quaternions, and the checks of those that the caller gives. */
#include "slewkit_internal.h"

/* A length this close to 1 is rounding: that of single precision, or of five typed digits. */
#define UNIT_LENGTH REAL(1e-5)

real slewkit_dot(const real a[], const real b[], int size)
{
    real sum = 0;
    for (int i = 0; i < size; i++) {
        sum += a[i] * b[i];
    }
    return sum;
}

void slewkit_cross(const real a[3], const real b[3], real product[3])
{
    product[0] = a[1] * b[2] - a[2] * b[1];
    product[1] = a[2] * b[0] - a[0] * b[2];
    product[2] = a[0] * b[1] - a[1] * b[0];
}

void slewkit_product(const real p[4], const real q[4], real product[4])
{
    slewkit_cross(p, q, product);
    for (int i = 0; i < 3; i++) {
        product[i] += p[3] * q[i] + p[i] * q[3];
    }
    product[3] = p[3] * q[3] - slewkit_dot(p, q, 3);
}

/* The rotation from a unit `p` to `q`, in the axes of `p`. */
void slewkit_between(const real p[4], const real q[4], real p_inverse_q[4])
{
    const real inverse[4] = {-p[0], -p[1], -p[2], p[3]};
    slewkit_product(inverse, q, p_inverse_q);
}

/* The rotation about a unit `axis`. */
void slewkit_turn(const real axis[3], real angle, real q[4])
{
    const real sine = MATH(sin)(angle / 2);
    for (int i = 0; i < 3; i++) {
        q[i] = sine * axis[i];
    }
    q[3] = MATH(cos)(angle / 2);
}

void slewkit_rotate(const real q[4], const real vector[3], real rotated[3])
{
    real once[3], twice[3];
    slewkit_cross(q, vector, once);
    slewkit_cross(q, once, twice);
    for (int i = 0; i < 3; i++) {
        rotated[i] = vector[i] + 2 * (q[3] * once[i] + twice[i]);
    }
}

void slewkit_unrotate(const real q[4], const real vector[3], real unrotated[3])
{
    const real inverse[4] = {-q[0], -q[1], -q[2], q[3]};
    slewkit_rotate(inverse, vector, unrotated);
}

void slewkit_copy(const real from[], int size, real to[])
{
    for (int i = 0; i < size; i++) {
        to[i] = from[i];
    }
}

int slewkit_all_finite(const real values[], int size)
{
    for (int i = 0; i < size; i++) {
        if (!isfinite(values[i])) {
            return 0;
        }
    }
    return 1;
}

/* Normalise what should be of unit length already. On a fault, `unit` is left as it was. */
int slewkit_unit(const real given[], int size, real unit[])
{
    if (given == NULL) {
        return SLEWKIT_NULL_ARGUMENT;
    }
    if (!slewkit_all_finite(given, size)) {
        return SLEWKIT_NOT_FINITE;
    }
    const real length = MATH(sqrt)(slewkit_dot(given, given, size));
    if (MATH(fabs)(length - 1) > UNIT_LENGTH) {
        return SLEWKIT_NOT_UNIT;
    }
    for (int i = 0; i < size; i++) {
        unit[i] = given[i] / length;
    }
    return SLEWKIT_OK;
}
