"""[environment]: which disturbances act on the spacecraft."""

from __future__ import annotations

from typing import Annotated, Any, Self

from pydantic import model_validator

from guidance.base import checks
from guidance.base.errors import InputError, choice
from guidance.base.tables import NonNegative, Positive, Table, array
from guidance.space import field


class Environment(Table):
    """The disturbances. All but the test torque need an orbit."""

    field: str = "igrf"
    gravity_gradient: bool = True
    residual_dipole: Annotated[Any, array("dipole")] = None  # A m²
    # Air and sunlight press on a box with these sides, whose centre is off the centre of mass.
    dimensions: Annotated[Any, array("length")] = None  # m
    centre_of_pressure: Annotated[Any, array("length")] = None  # m
    drag_coefficient: NonNegative = 2.2
    air_density: Positive | None = None  # kg/m³; by default from the altitude
    radiation_coefficient: NonNegative = 1.5  # 1 absorbs all, 2 reflects all
    test_torque: Annotated[Any, array("torque")] = None  # N m, the amplitude on each axis
    test_torque_period: Annotated[Any, array("time")] = None  # s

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
