"""Reaction wheels: they exchange momentum with the body, and cannot change the total."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from guidance.base import checks
from guidance.base.errors import InputError
from guidance.base.symbolic import Symbol, ca
from guidance.model.effectors.effector import Actuators, Words
from guidance.model.hardware import Hardware, declared
from guidance.model.point import Point


@dataclass(frozen=True, eq=False)
class Wheel(Hardware):
    """A reaction wheel.

    Its momentum is relative to the body, and positive along `axis`. The last four parameters
    describe the wheel to the closed-loop simulation, and the planners ignore them.

    Parameters
    ----------
    axis : array_like, shape (3,)
        The spin axis, in the body frame.
    max_torque : float
        The maximum torque, N m.
    max_momentum : float
        The maximum momentum, N m s.
    momentum : float, optional
        The momentum at the start, N m s.
    failed : bool, optional
        A failed wheel gives no torque. The planners assume that it keeps its `momentum`.
    spin_inertia : float, optional
        The rotor's moment of inertia about its axis, kg m².
    coulomb_friction : float, optional
        The friction torque that does not depend on speed, N m.
    viscous_friction : float, optional
        The friction torque per unit of speed, N m per rad/s. It needs `spin_inertia`.
    fails_at : float, optional
        Seconds into a flight at which the wheel fails. The control law is not told.

    Attributes
    ----------
    axis : ndarray, shape (3,)
        The axis, as a unit vector. The other parameters are attributes too.

    Raises
    ------
    InputError
        If a value is malformed, or `momentum` exceeds `max_momentum`.

    Examples
    --------
    >>> import guidance
    >>> wheel = guidance.Wheel([3, 4, 0], max_torque=0.001, max_momentum=0.01)
    >>> wheel.axis.round(3).tolist(), wheel.failed
    ([0.6, 0.8, 0.0], False)
    """

    axis: Any = declared(checks.unit_vector)
    max_torque: float = declared(checks.positive, "torque")
    max_momentum: float = declared(checks.positive, "momentum")
    _: KW_ONLY
    momentum: float = declared(checks.number, "momentum", 0.0)
    failed: bool = declared(checks.flag, default=False)
    spin_inertia: float = declared(checks.non_negative, "inertia", 0.0)
    coulomb_friction: float = declared(checks.non_negative, "torque", 0.0)
    viscous_friction: float = declared(checks.non_negative, "friction", 0.0)
    fails_at: float | None = declared(checks.non_negative, "time", None)

    def __post_init__(self) -> None:
        super().__post_init__()
        if abs(self.momentum) > self.max_momentum:
            raise InputError(
                f"{self.momentum:g} N m s is beyond max_momentum, {self.max_momentum:g}",
                "Lower it, or raise the limit.",
                "momentum",
            )
        if self.viscous_friction and not self.spin_inertia:
            raise InputError(
                "depends on the wheel's speed", "Give spin_inertia as well.", "viscous_friction"
            )


@dataclass(frozen=True, eq=False)
class Wheels(Actuators):
    """The state is each wheel's momentum h, and the command its rate of change."""

    key, hardware, state, command = "wheels", Wheel, "wheel_momentum", "wheel_torque"
    words = Words("wheel", "wheel", "torque", "wheel torque", "N m", "u{}_Nm")

    max_momentum: Any

    @staticmethod
    def ranges(devices: Sequence[Wheel]) -> Sequence[Sequence[float]]:
        torques = [wheel.max_torque for wheel in devices]
        return [-most for most in torques], torques, [wheel.max_momentum for wheel in devices]

    def momentum(self, state: Symbol) -> Symbol:
        return self.axes @ state

    def derivative(self, at: Point) -> Symbol:
        return at.wheel_torque

    def limits(self, at: Point) -> dict[str, Symbol]:
        filled = at.wheel_momentum / self.max_momentum
        return super().limits(at) | {self.state: filled[list(self.working), :]}

    def driven(self, commands: Symbol, h: Symbol, step: float) -> Symbol:
        """What each motor gives over `step`, from the momenta `h`.

        A drive stops short of its momentum limit, in either sign, and may always brake.
        """
        torques = ca.SX.zeros(len(self.devices))
        for i in self.working:
            wheel = self.devices[i]
            most = ca.fmin(ca.fmax((wheel.max_momentum - h[i]) / step, 0), wheel.max_torque)
            least = ca.fmax(ca.fmin((-wheel.max_momentum - h[i]) / step, 0), -wheel.max_torque)
            torques[i] = ca.fmax(ca.fmin(commands[i], most), least)
        return torques
