"""Fly a slew, or a magnetic control mode, in a closed-loop simulation.

`fly` simulates one flight of a case, or of a `guidance.Trajectory`, with sensor noise, actuator
limits and disturbances. `campaign` flies many, as a Monte Carlo study or a sweep of gains.
`Controller` runs a built-in control law inside a simulator of your own. `Orbit` and `Environment`
are the same classes as in `guidance`, and the units and frames are also the same.

`tracking.Observation` holds the sensor readings that a control law receives. It is unrelated to
`guidance.Observation`, which is a target in a schedule.

The names in `__all__` are the public interface; submodules are not.

Examples
--------
>>> import guidance, tracking
>>> flight = tracking.fly(guidance.parse_case(guidance.example("cubesat")))
>>> flight.figures["final_error_deg"] < 0.1
True
"""

from typing import TYPE_CHECKING

from guidance.base.lazy import lazy_exports

if TYPE_CHECKING:
    from guidance.world.environment import Environment
    from guidance.world.orbit import Orbit
    from tracking.campaigns import Campaign, campaign
    from tracking.flight import Flight, fly
    from tracking.fsw.laws.python_law import Observation
    from tracking.simulation.controller import Controller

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
        "guidance.world.orbit": "Orbit",
        "guidance.world.environment": "Environment",
        ".simulation.controller": "Controller",
        ".flight": "Flight fly",
        ".fsw.laws.python_law": "Observation",
    },
)
