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

if TYPE_CHECKING:  # the public names, each of which is imported on first use
    from guidance.world.environment import Environment as Environment
    from guidance.world.orbit import Orbit as Orbit
    from tracking.campaigns import Campaign as Campaign
    from tracking.campaigns import campaign as campaign
    from tracking.flight import Flight as Flight
    from tracking.flight import fly as fly
    from tracking.fsw.laws.python_law import Observation as Observation
    from tracking.simulation.controller import Controller as Controller
else:
    __getattr__, __dir__, __all__ = lazy_exports(__name__)
