"""`World`: what surrounds the spacecraft, as named signals of time."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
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

# Signals are evaluated for this many seconds at a time, since each call of IGRF is slow. The first
# block is short, which is all that most slews need. So many blocks are kept.
_FIRST_BLOCK, _BLOCK, _KEPT = 1800.0, 21_600.0, 32
# Seconds over which all signals are near to straight: in orbit, and where only Sun and Moon move.
_IN_ORBIT, _IN_FREE_SPACE = 10.0, 600.0
# The Sun sets smoothly while its centre is within this angle of the limb, in radians.
SUN_RADIUS = 4.65e-3


@dataclass(frozen=True, eq=False)
class World:
    """By default free space, with no date. An `epoch` without an orbit places Sun and Moon.

    What the orbit needs is imported on first use, so that a plan in free space starts quickly.
    """

    orbit: Orbit | None = None
    environment: Environment | None = None
    epoch: str | None = None  # UTC, of t = 0
    _blocks: dict[tuple[str, int], CubicSpline] = field(
        default_factory=dict, init=False, repr=False
    )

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

    def time_scale(self, names: Iterable[str], t: Array) -> Array:
        """At each time, the longest step that follows these signals, in seconds."""
        scale = np.full(len(t), _IN_ORBIT if self.orbit else _IN_FREE_SPACE)
        if "sunlight" in names:
            now, then = (self.signal("daylight", t + ahead)[:, 0] for ahead in (0, _IN_ORBIT))
            moves = np.abs(then - now)
            setting = np.abs(now) < SUN_RADIUS + moves
            scale[setting] *= SUN_RADIUS / np.maximum(2 * moves[setting], SUN_RADIUS)
        return scale

    def signal(self, name: str, t: Array) -> Array:
        """A row for each time in orbit. All but the last are vectors in inertial axes.

        "field" is in tesla. "zenith" is the unit vector times √(3μ/r³), and "wind" the velocity
        through the air times √(ρ/2). "sun" is a unit vector, and "sunlight" is that times the root
        of the share that the Earth does not hide. "daylight" is the Sun's angle above the limb.
        """
        if name == "sunlight":
            risen = np.clip(self.signal("daylight", t) / SUN_RADIUS, -1, 1)
            return self.signal("sun", t) * np.sin(np.pi / 4 * (1 + np.sin(np.pi / 2 * risen)))
        blocks = np.where(t < _FIRST_BLOCK, -1, t // _BLOCK).astype(int)
        rows = np.empty((len(t), 1 if name == "daylight" else 3))
        for block in np.unique(blocks).tolist():
            rows[blocks == block] = self._spline(name, block)(t[blocks == block])
        return rows

    def signals(self, names: Iterable[str], t: Array) -> Array:
        """Those signals, side by side."""
        return np.hstack([np.zeros((len(t), 0)), *(self.signal(name, t) for name in names)])

    def _spline(self, name: str, block: int) -> CubicSpline:
        from guidance.world import earth, field, sampling

        orbit, environment = self.orbit, self.environment
        assert orbit is not None
        assert environment is not None
        if (found := self._blocks.get((name, block))) is None:
            span = np.array(
                [block * _BLOCK, (block + 1) * _BLOCK] if block >= 0 else [0, _FIRST_BLOCK]
            )
            if name == "field" and environment.field == "igrf":
                date = earth.moment(orbit.start, span[0])
                field.require_covered(date, date)
            found = sampling.spline(lambda t: sampling.SMOOTH[name](orbit, environment, t), span)
            for old in list(self._blocks)[:-_KEPT]:
                self._blocks.pop(old, None)
            self._blocks[name, block] = found
        return found

    @cached_property
    def rough(self) -> World:
        """For estimates: with the tilted dipole for a field, which takes no time to evaluate."""
        if self.environment is None:
            return self
        return replace(self, environment=self.environment.model_copy(update={"field": "dipole"}))

    def later(self, seconds: float) -> World:
        """The same world, with t = 0 that much later."""
        orbit, date = self.orbit, self.orbit.start if self.orbit else self.epoch
        if date is None or not seconds:
            return self
        epoch = epochs.label(epochs.parse(date, "UTC") + round(seconds * epochs.SECOND), "UTC")
        if orbit is None:
            return replace(self, epoch=epoch)
        from guidance.world.orbit import starting

        return World(starting(orbit.model_copy(update={"epoch": date}), epoch), self.environment)


FREE_SPACE = World()
