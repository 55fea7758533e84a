"""[environment]: which disturbances act on the spacecraft."""

from __future__ import annotations

from typing import Annotated, Any, Self

from pydantic import model_validator

from guidance.base import checks
from guidance.base.errors import InputError, choice
from guidance.base.tables import NonNegative, Positive, Table, array
from guidance.world import field


class Environment(Table):
    """The magnetic field model and the disturbance torques.

    The keywords are the keys of a case's [environment] table, and each becomes an attribute. A
    value may carry its unit as text, as in "30 cm". All but the test torque need an `Orbit`.

    Parameters
    ----------
    field : {"igrf", "dipole"}, optional
        The Earth's magnetic field: IGRF-14, the default, which covers 1900 to 2030; or its tilted
        dipole of 2025, at any date.
    gravity_gradient : bool, optional
        Whether the gravity-gradient torque acts. By default it does.
    residual_dipole : array_like, shape (3,), optional
        The spacecraft's own magnetic dipole in body axes, A m².
    dimensions : array_like, shape (3,), optional
        The sides of a box along the body axes, m. Drag and solar radiation pressure act on this
        box, and are absent without it.
    centre_of_pressure : array_like, shape (3,), optional
        The centre of that box from the centre of mass, in body axes, m.
    drag_coefficient : float, optional
        On the box's projected area; 2.2 by default, and 0 for no drag.
    air_density : float, optional
        In kg/m³. By default it follows from the altitude.
    radiation_coefficient : float, optional
        1 absorbs all sunlight, 2 reflects it all, and 0 turns the pressure off; 1.5 by default.
    test_torque : array_like, shape (3,), optional
        The amplitude of a sinusoidal torque about each body axis, N m.
    test_torque_period : array_like, shape (3,), optional
        The period of each of those sinusoids, s.

    Raises
    ------
    InputError
        If a key is unknown or malformed, or `dimensions` or `test_torque` lacks its partner.

    Examples
    --------
    >>> import guidance
    >>> environment = guidance.Environment(field="dipole", residual_dipole=[0.02, 0, 0])
    >>> environment.gravity_gradient, environment.residual_dipole.tolist()
    (True, [0.02, 0.0, 0.0])
    """

    field: str = "igrf"
    gravity_gradient: bool = True
    residual_dipole: Annotated[Any, array("dipole")] = None
    # Air and sunlight press on a box with these sides, whose centre is off the centre of mass.
    dimensions: Annotated[Any, array("length")] = None
    centre_of_pressure: Annotated[Any, array("length")] = None
    drag_coefficient: NonNegative = 2.2
    air_density: Positive | None = None
    radiation_coefficient: NonNegative = 1.5
    test_torque: Annotated[Any, array("torque")] = None
    test_torque_period: Annotated[Any, array("time")] = None

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        checks.settle(self, field=choice(self.field, field.MODELS, "field"))
        for pair in (("dimensions", "centre_of_pressure"), ("test_torque", "test_torque_period")):
            missing = [name for name in pair if getattr(self, name) is None]
            if len(missing) == 1:
                raise InputError("is missing", f"Give {' and '.join(pair)} together.", missing[0])
        for name in ("dimensions", "test_torque_period"):
            if getattr(self, name) is not None:
                checks.positive(getattr(self, name).min(), name)
        return self
