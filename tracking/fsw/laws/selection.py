"""The laws by name. A new one is a subclass of `Law`, and a line in this table."""

from __future__ import annotations

from guidance.base.errors import InputError, choice
from guidance.model.spacecraft import Spacecraft
from guidance.world.environment import Environment
from guidance.world.orbit import Orbit
from tracking.fsw.laws import magnetic_lqr
from tracking.fsw.laws.cascade import Cascade
from tracking.fsw.laws.interface import Law
from tracking.fsw.laws.lqr import Lqr
from tracking.fsw.laws.momentum_bias import BiasMomentum, DualSpin
from tracking.fsw.laws.python_law import PythonLaw
from tracking.fsw.laws.quaternion import QuaternionFeedback
from tracking.fsw.laws.safe_mode import Bdot, SunSpin, SunThreeAxis, SunTwoAxis
from tracking.fsw.laws.singular import Biggs, Qbnc, Snlc, Switching
from tracking.fsw.settings import Settings

LAWS: dict[str, type[Law]] = {
    "lqr": Lqr,
    "biggs": Biggs,
    "switching": Switching,
    "snlc": Snlc,
    "qbnc": Qbnc,
    "quaternion": QuaternionFeedback,
    "cascade": Cascade,
    "dual-spin": DualSpin,
    "bias-momentum": BiasMomentum,
    "bdot": Bdot,
    "sun-three-axis": SunThreeAxis,
    "sun-two-axis": SunTwoAxis,
    "sun-spin": SunSpin,
}


def chosen(
    settings: Settings, craft: Spacecraft, orbit: Orbit | None, environment: Environment
) -> tuple[str, type[Law]]:
    """The name and class of `settings.law`: a name, a function, or None for the default."""
    law = settings.law
    if callable(law):
        return getattr(law, "__name__", type(law).__name__), PythonLaw
    if law is None and craft.actuated_axes < 2:
        raise InputError(
            "is missing, and the default laws need two working wheels that are not parallel",
            "Describe the wheels, or name a magnetic law such as bdot.",
            "flight.law",
        )
    magnetic = orbit is not None and magnetic_lqr.suits(craft, orbit, environment)
    # Gains that are given with no law say which law is meant.
    tuned = settings.gains.keys() & QuaternionFeedback.Gains.model_fields.keys()
    default = "lqr" if craft.actuated_axes == 2 or (magnetic and not tuned) else "quaternion"
    name = choice(default if law is None else str(law), LAWS, "flight.law")
    return name, magnetic_lqr.MagneticLqr if name == "lqr" and magnetic else LAWS[name]
