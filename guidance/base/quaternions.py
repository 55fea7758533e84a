"""Scalar-last quaternion arrays, for where signs must stay continuous or `Rotation` is too slow."""

from __future__ import annotations

import numpy as np

from guidance.base.checks import Array
from guidance.base.vectors import cross, unit

IDENTITY = np.array([0.0, 0.0, 0.0, 1.0])


def left(q: Array) -> Array:
    """The matrix L with L p = q ⊗ p. Its transpose multiplies by the inverse of a unit `q`."""
    x, y, z, w = q.tolist()
    return np.array([[w, -z, y, x], [z, w, -x, y], [-y, x, w, z], [-x, -y, -z, w]])


def matrix(q: Array) -> Array:
    """The rotation matrix of one unit quaternion."""
    x, y, z, w = q.tolist()
    right_inverse = np.array([[w, -z, y], [z, w, -x], [-y, x, w], [x, y, z]])
    return left(q)[:3] @ right_inverse


def from_matrices(matrices: Array) -> Array:
    """The quaternions of rotation matrices, by Shepperd's method. They are taken to be exact."""
    outer = np.empty((len(matrices), 4, 4))  # 4 q qᵀ
    trace = np.trace(matrices, axis1=1, axis2=2)
    transposes = matrices.transpose(0, 2, 1)
    outer[:, :3, :3] = matrices + transposes + (1 - trace)[:, None, None] * np.eye(3)
    outer[:, 3, :3] = matrices[:, [2, 0, 1], [1, 2, 0]] - matrices[:, [1, 2, 0], [2, 0, 1]]
    outer[:, :3, 3], outer[:, 3, 3] = outer[:, 3, :3], 1 + trace
    return unit(outer[np.arange(len(outer)), outer.diagonal(axis1=1, axis2=2).argmax(axis=1)])


def product(p: Array, q: Array) -> Array:
    """p ⊗ q, row by row."""
    px, py, pz, pw = p[..., 0], p[..., 1], p[..., 2], p[..., 3]
    qx, qy, qz, qw = q[..., 0], q[..., 1], q[..., 2], q[..., 3]
    parts = [
        pw * qx + px * qw + py * qz - pz * qy,
        pw * qy + py * qw + pz * qx - px * qz,
        pw * qz + pz * qw + px * qy - py * qx,
        pw * qw - px * qx - py * qy - pz * qz,
    ]
    return np.stack(parts, axis=-1)


def inverse(q: Array) -> Array:
    """The inverse of each unit quaternion."""
    return q * (-1.0, -1.0, -1.0, 1.0)


def between(p: Array, q: Array) -> Array:
    """p⁻¹ ⊗ q: the rotation from each unit `p` to each `q`, in the axes of `p`."""
    return product(inverse(p), q)


def turn(axis: Array, angle: float | Array) -> Array:
    """The rotation about a unit `axis` by each `angle`."""
    half = np.asarray(angle)[..., None] / 2
    return np.concatenate([np.sin(half) * axis, np.cos(half)], axis=-1)


def smallest_turn(start: Array, ends: Array) -> Array:
    """The smallest rotation from a unit vector to each of `ends`, none of which is its opposite."""
    return unit(np.column_stack([np.cross(start, ends), 1 + ends @ start + 1e-300]))


def rotate(q: Array, vectors: Array) -> Array:
    """R(q) v, row by row."""
    twice = 2 * cross(q[..., :3], vectors)
    return vectors + q[..., 3:] * twice + cross(q[..., :3], twice)


def unrotate(q: Array, vectors: Array) -> Array:
    """R(q)ᵀ v, row by row: inertial vectors in body axes, if `q` is an attitude."""
    return rotate(inverse(q), vectors)


def angle_between(p: Array, q: Array) -> Array:
    """The angle of the rotation from each `p` to each `q`, accurate when it is small."""
    error = between(p, q)
    return 2 * np.arctan2(np.linalg.norm(error[..., :3], axis=-1), np.abs(error[..., 3]))


def rotation_vectors(rows: Array) -> Array:
    """Those of the shorter way round. On long tables this is several times faster than SciPy."""
    sine, cosine = np.sqrt(np.einsum("ij,ij->i", rows[:, :3], rows[:, :3])), rows[:, 3]
    angle = np.copysign(2 * np.arctan2(sine, np.abs(cosine)), cosine)
    return rows[:, :3] * (angle / np.where(sine > 0, sine, 1.0))[:, None]


def continuous(rows: Array) -> Array:
    """`rows` with signs chosen so that each lies in the same hemisphere as the one before."""
    flips = np.where(np.einsum("ij,ij->i", rows[1:], rows[:-1]) < 0, -1.0, 1.0)
    return rows * np.concatenate([[1.0], np.cumprod(flips)])[: len(rows), None]
