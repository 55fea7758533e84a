"""The equations of motion, written once, as CasADi expressions.

The replay, the collocation planner and the closed-loop plant all build on these. Quaternions
are scalar-last and take body vectors to the inertial frame.
"""

from __future__ import annotations

from typing import Any

import casadi as ca

# A CasADi column or matrix, symbolic or numeric.
Symbol = Any


def quaternion_product(p: Symbol, q: Symbol) -> Symbol:
    """p ⊗ q."""
    vector = p[3] * q[:3] + q[3] * p[:3] + ca.cross(p[:3], q[:3])
    return ca.vertcat(vector, p[3] * q[3] - ca.dot(p[:3], q[:3]))


def quaternion_inverse(q: Symbol) -> Symbol:
    """The inverse of a unit quaternion."""
    return ca.vertcat(-q[:3], q[3])


def rotation_matrix(q: Symbol) -> Symbol:
    """The matrix of a unit quaternion."""
    x, y, z, w = ca.vertsplit(q)
    x2, y2, z2 = 2 * x, 2 * y, 2 * z
    xx, yy, zz, xy, xz, yz, wx, wy, wz = (
        x * x2,
        y * y2,
        z * z2,
        x * y2,
        x * z2,
        y * z2,
        w * x2,
        w * y2,
        w * z2,
    )
    return ca.blockcat(
        [
            [1 - yy - zz, xy - wz, xz + wy],
            [xy + wz, 1 - xx - zz, yz - wx],
            [xz - wy, yz + wx, 1 - xx - yy],
        ]
    )


def rotated(q: Symbol, vector: Symbol) -> Symbol:
    """R(q) v, in fewer operations than forming the matrix takes."""
    twice = 2 * ca.cross(q[:3], vector)
    return vector + q[3] * twice + ca.cross(q[:3], twice)


def unrotated(q: Symbol, vector: Symbol) -> Symbol:
    """R(q)ᵀ v."""
    twice = 2 * ca.cross(vector, q[:3])
    return vector + q[3] * twice + ca.cross(twice, q[:3])


def quaternion_rate(q_IB: Symbol, w_B: Symbol) -> Symbol:
    """q̇ = q ⊗ ω / 2, which is Ṙ = R ω^."""
    return quaternion_product(q_IB, ca.vertcat(0.5 * w_B, 0))


def angular_acceleration(
    inertia: Symbol, inverse_inertia: Symbol, w_B: Symbol, wheels_B: Symbol, torque_B: Symbol
) -> Symbol:
    """ω̇ from J ω̇ = −ω × (J ω + A h) + torque.

    `wheels_B` is A h, and `torque_B` is the external torque less A ḣ.
    """
    return inverse_inertia @ (torque_B - ca.cross(w_B, inertia @ w_B + wheels_B))


def body_rate(
    inverse_inertia: Symbol, q_IB: Symbol, momentum_I: Symbol, wheels_B: Symbol
) -> Symbol:
    """ω from the total momentum H = R (J ω + A h).

    This is `angular_acceleration` integrated once: H changes only by the external torque, so a
    model that carries H in place of ω conserves it exactly.
    """
    return inverse_inertia @ (unrotated(q_IB, momentum_I) - wheels_B)
