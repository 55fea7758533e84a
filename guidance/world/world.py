"""`World`: the date, the orbit and the disturbances that a slew takes place in."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from guidance.base import checks
from guidance.base.checks import Array
from guidance.base.errors import InputError, located
from guidance.world import epochs

if TYPE_CHECKING:
    from scipy.interpolate import CubicSpline

    from guidance.world.environment import Environment
    from guidance.world.orbit import Orbit

# The field is evaluated for this many seconds at a time, since each call of IGRF is slow.
_BLOCK = 6000.0


@dataclass(frozen=True, eq=False)
class World:
    """By default free space, with no date. An `epoch` without an orbit places Sun and Moon.

    What the orbit needs is imported on first use, so that a plan in free space starts quickly.
    """

    orbit: Orbit | None = None
    environment: Environment | None = None
    epoch: str | None = None  # UTC, of t = 0
    _blocks: dict[int, CubicSpline] = field(default_factory=dict, init=False, repr=False)

    def __post_init__(self) -> None:
        if self.orbit is not None or self.environment is not None:
            from guidance.world.environment import Environment
            from guidance.world.orbit import Orbit

            for name, kind in (("orbit", Orbit), ("environment", Environment)):
                if not isinstance(getattr(self, name), kind | None):
                    remedy = f"Pass guidance.{kind.__name__}(...)."
                    raise InputError("is of the wrong type", remedy, name)
            checks.settle(self, environment=self.environment or Environment())
        if self.epoch is not None:
            with located("epoch"):
                checks.settle(self, epoch=epochs.label(epochs.parse(str(self.epoch), "UTC"), "UTC"))
            if self.orbit is not None and self.orbit.epoch is None:
                checks.settle(self, orbit=self.orbit.model_copy(update={"epoch": self.epoch}))
            if self.orbit is not None and self.orbit.start != self.epoch:
                raise InputError(
                    "differs from the orbit's epoch", "Give the orbit's epoch alone.", "epoch"
                )

    @cached_property
    def date(self) -> str | None:
        """The UTC date of t = 0, if one was given."""
        dated = self.orbit is not None and (self.orbit.epoch or self.orbit.tle)
        return self.orbit.start if self.orbit is not None and dated else self.epoch

    @property
    def residual_dipole(self) -> Array:
        """The spacecraft's own dipole in body axes, A m²."""
        known = None if self.environment is None else self.environment.residual_dipole
        return np.zeros(3) if known is None else known

    def state(self, t: Array) -> tuple[Array, Array]:
        """Position and velocity at each time; without an orbit, those of the Earth's centre."""
        return self.orbit.state(t) if self.orbit else (np.zeros((len(t), 3)), np.zeros((len(t), 3)))

    def limb(self, t: Array) -> Array:
        """The angle from nadir to the Earth's limb."""
        from guidance.world import earth

        return earth.limb(self.state(t)[0])

    def forcing(self, t: Array, *, magnetic: bool) -> Array:
        """What the planner's torques depend on, as inertial vectors side by side.

        They are the field in tesla, which is left zero unless `magnetic`, and the zenith times
        √(3μ/r³), which is zero if the gravity gradient is switched off.
        """
        rows = np.zeros((len(t), 6))
        if self.orbit is None or self.environment is None:
            return rows
        from guidance.world import earth

        if magnetic:
            blocks = np.maximum(t // _BLOCK, 0)
            for block in np.unique(blocks):
                rows[blocks == block, :3] = self._field(int(block))(t[blocks == block])
        if self.environment.gravity_gradient:
            rows[:, 3:] = earth.tidal_zenith(self.orbit.state(t)[0])
        return rows

    def _field(self, block: int) -> CubicSpline:
        from guidance.world import earth, field, sampling

        assert self.orbit is not None
        assert self.environment is not None
        if block not in self._blocks:
            orbit, model, span = (
                self.orbit,
                self.environment.field,
                _BLOCK * np.arange(block, block + 2),
            )
            if model == "igrf":
                date = earth.moment(orbit.start, span[0])
                field.require_covered(date, date)
            self._blocks[block] = sampling.spline(lambda t: sampling.flux(orbit, model, t), span)
        return self._blocks[block]


FREE_SPACE = World()
