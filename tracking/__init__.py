"""Fly a slew, or a magnetic mode, in closed loop on the full plant.

The names in `__all__` are the public interface; submodules are not.
"""

from typing import TYPE_CHECKING

from guidance.base.lazy import lazy_exports

if TYPE_CHECKING:
    from guidance.space.environment import Environment
    from guidance.space.orbit import Orbit
    from tracking.campaigns import Campaign, campaign
    from tracking.controller import Controller
    from tracking.flight import Flight, fly
    from tracking.laws.python_law import Observation

__all__ = [
    "Campaign",
    "Controller",
    "Environment",
    "Flight",
    "Observation",
    "Orbit",
    "campaign",
    "fly",
]

__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        ".campaigns": "Campaign campaign",
        "guidance.space.orbit": "Orbit",
        "guidance.space.environment": "Environment",
        ".controller": "Controller",
        ".flight": "Flight fly",
        ".laws.python_law": "Observation",
    },
)
