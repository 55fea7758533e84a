"""Attitudes as a case file writes them. Each form's key states its convention."""

from __future__ import annotations

import math
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, model_validator
from scipy.spatial.transform import Rotation

from guidance.base import checks
from guidance.base.checks import Array
from guidance.base.errors import InputError, keyword, located
from guidance.base.tables import Direction, Number, Numbers, Table, Vector, validated
from guidance.case.directions import AnyDirection
from guidance.formats.aem import euler_sequence
from guidance.formats.records import UNIT_TOLERANCE
from guidance.problem.targets import Pointing, target
from guidance.world.world import FREE_SPACE

# The keys of each form. The first is the one that the others go with.
_FORMS = (
    ("quaternion_xyzw",),
    ("quaternion_wxyz",),
    ("matrix",),
    ("mrp",),
    ("axis", "angle_deg"),
    ("euler_deg", "sequence"),
    ("point", "at"),
)


def _from_quaternion(values: Array, *, scalar_first: bool) -> Rotation:
    if values.shape != (4,):
        raise InputError("is not four numbers", "Give the four components.")
    length = math.hypot(*values)
    if abs(length - 1) > UNIT_TOLERANCE:
        raise InputError(
            f"has length {length:.4g}, too far from 1 to be a rotation",
            "Check its components, or divide them by that length.",
        )
    return Rotation.from_quat(values, scalar_first=scalar_first)


def _from_matrix(values: Array) -> Rotation:
    if values.shape != (3, 3):
        raise InputError("is not 3×3", "Give three rows of three numbers.")
    left, stretches, right = np.linalg.svd(values)
    if np.abs(stretches - 1).max() > UNIT_TOLERANCE:
        worst = stretches[np.abs(stretches - 1).argmax()]
        raise InputError(
            f"is far from a rotation: it scales a vector by {worst:.4g}",
            "Check its entries; its rows must be unit vectors at right angles.",
        )
    if np.linalg.det(values) < 0:
        raise InputError("is a reflection, not a rotation", "Check the signs of its rows.")
    return Rotation.from_matrix(left @ right)


class AttitudeTable(Table):
    """One of the forms above, taking body vectors to the reference frame."""

    quaternion_xyzw: Numbers = None
    quaternion_wxyz: Numbers = None
    matrix: Numbers = None
    mrp: Vector = None
    axis: Direction = None
    angle_deg: Number = 0.0
    euler_deg: Vector = None
    sequence: str = ""
    extrinsic: bool | None = None
    point: Direction = None
    at: AnyDirection = None
    align: Direction = None
    toward: AnyDirection = None

    @model_validator(mode="before")
    @classmethod
    def _order_is_stated(cls, data: Any) -> Any:
        if isinstance(data, list) or (isinstance(data, dict) and {"quaternion", "q"} & set(data)):
            raise InputError(
                "bare numbers do not state their order",
                "Write { quaternion_xyzw = [...] } or { quaternion_wxyz = [...] }.",
            )
        return data

    def _form(self) -> str:
        stated = self.model_fields_set - ({"extrinsic"} if self.euler_deg is not None else set())
        stated -= {"align", "toward"} if stated & {"point", "at"} else set()
        forms = [form for form in _FORMS if stated & set(form)]
        if len(forms) != 1 or stated & {"extrinsic", "align", "toward"}:
            choices = ", ".join(" with ".join(form) for form in _FORMS)
            cause = f"mixes {', '.join(sorted(stated))}" if stated else "is empty"
            raise InputError(cause, f"Give exactly one of: {choices}.")
        for key in forms[0]:
            if key not in stated:
                raise InputError("is missing", f"Give {' and '.join(forms[0])} together.", key)
        return forms[0][0]

    def _from_euler(self) -> Rotation:
        axes = euler_sequence(keyword(self.sequence))
        if axes is None:
            raise InputError(
                f"{self.sequence!r} is not a sequence", 'Give three axes, as in "ZYX".'
            )
        if self.extrinsic is None and self.sequence != self.sequence.upper():
            raise InputError(
                f"{self.sequence!r} is ambiguous: to SciPy, lower case means fixed axes",
                f'Write "{axes}" for turns about the moving axes, or add extrinsic = true.',
            )
        angles = np.radians(self.euler_deg)
        return Rotation.from_euler(axes.lower() if self.extrinsic else axes, angles)

    def end(self) -> Rotation | Pointing:
        """A slew's start or goal."""
        if self._form() != "point":
            return self.rotation()
        return Pointing(self.point, self.at, align=self.align, toward=self.toward)

    def rotation(self) -> Rotation:
        """The attitude."""
        form = self._form()
        with located("sequence" if form == "euler_deg" else form):
            if form.startswith("quaternion"):
                return _from_quaternion(getattr(self, form), scalar_first=form.endswith("wxyz"))
            if form == "matrix":
                return _from_matrix(self.matrix)
            if form == "mrp":
                return Rotation.from_mrp(self.mrp)
            if form == "axis":
                return Rotation.from_rotvec(self.axis * math.radians(self.angle_deg))
            if form == "euler_deg":
                return self._from_euler()
        if self.align is None:
            cause = "leaves the roll free, as only a slew's start and goal may"
            raise InputError(cause, "Give a full attitude.")
        return Rotation.from_quat(target(self.end(), FREE_SPACE, "").quaternions(np.zeros(1))[0])


def _rotation(value: Any) -> Rotation:
    if isinstance(value, Rotation):
        return checks.attitude(value, "")
    return validated(AttitudeTable, value, "").rotation()


# A field that takes one of the forms above, or from Python a `Rotation`.
Attitude = Annotated[Any, BeforeValidator(_rotation)]
