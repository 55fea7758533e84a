"""The spacecraft and the request in a saved plan, as JSON values."""

from __future__ import annotations

from dataclasses import asdict, fields
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from guidance.base import checks
from guidance.model.effectors import ACTUATORS
from guidance.model.spacecraft import Spacecraft
from guidance.problem.constraints import KeepIn, KeepOut
from guidance.problem.directions import Site
from guidance.problem.slew import Slew
from guidance.problem.targets import Pointing
from guidance.world.world import World

_KEYWORDS = ("duration", "c", "objective", "effort", "timing", "search", "first_axis", "seeds")


def _plain(value: Any) -> Any:
    return asdict(value) if isinstance(value, Site) else np.asarray(value).tolist()


def _values(instance: Any) -> dict[str, Any]:
    return {f.name: _plain(getattr(instance, f.name)) for f in fields(instance)}


def _with_sites(values: dict[str, Any]) -> dict[str, Any]:
    return {name: Site(**v) if isinstance(v, dict) else v for name, v in values.items()}


def _end_record(end: Rotation | Pointing) -> dict[str, Any]:
    return (
        _values(end) if isinstance(end, Pointing) else {"quaternion_xyzw": end.as_quat().tolist()}
    )


def _end(record: dict[str, Any]) -> Rotation | Pointing:
    if "point" in record:
        return Pointing(**_with_sites(record))
    row = checks.finite_array(record["quaternion_xyzw"], "quaternion_xyzw").reshape(4)
    if abs(np.linalg.norm(row) - 1) > 1e-12:
        raise ValueError("a quaternion is not of unit length")
    return Rotation(row, normalize=False)  # bit for bit


def _surroundings_record(around: World) -> dict[str, Any]:
    tables = {"orbit": around.orbit, "environment": around.environment}
    return {"epoch": around.epoch} | {
        name: table and {key: _plain(value) for key, value in sorted(table.given().items())}
        for name, table in tables.items()
    }


def _surroundings(record: dict[str, Any]) -> World:
    if record["orbit"] is None and record["environment"] is None:
        return World(epoch=record["epoch"])
    from guidance.world.environment import Environment
    from guidance.world.orbit import Orbit

    orbit = None if record["orbit"] is None else Orbit(**record["orbit"])
    return World(orbit, Environment(**record["environment"]), record["epoch"])


def record(slew: Slew) -> dict[str, Any]:
    """The entries "spacecraft", "surroundings" and "slew" of a saved plan."""
    craft = slew.spacecraft
    return {
        "spacecraft": {
            "inertia": craft.inertia.tolist(),
            **{kind.key: [_values(each) for each in kind.devices] for kind in craft._actuators},
            "max_rate": craft.max_rate,
        },
        "surroundings": _surroundings_record(slew.surroundings),
        "slew": {
            "start": _end_record(slew.start),
            **({} if slew.start_rate is None else {"start_rate": slew.start_rate.tolist()}),
            "goal": _end_record(slew.goal),
            "keep_out": [_values(cone) for cone in slew.keep_out],
            "keep_in": [_values(cone) for cone in slew.keep_in],
            **{
                name: getattr(slew, name)
                for name in (*_KEYWORDS, "hold", "max_drift", "tolerance_deg", "prefer")
            },
        },
    }


def slew_of(document: dict[str, Any]) -> Slew:
    """The inverse of `record`."""
    # Before version 3 there were no thrusters.
    hardware, request = {"thrusters": []} | document["spacecraft"], dict(document["slew"])
    lists: dict[str, Any] = {
        kind.key: [kind.hardware(**values) for values in hardware[kind.key]] for kind in ACTUATORS
    }
    craft = Spacecraft(hardware["inertia"], max_rate=hardware["max_rate"], **lists)
    start, goal = _end(request.pop("start")), _end(request.pop("goal"))
    request["keep_out"] = [KeepOut(**_with_sites(cone)) for cone in request["keep_out"]]
    request["keep_in"] = [KeepIn(**_with_sites(cone)) for cone in request["keep_in"]]
    around = _surroundings(document["surroundings"])
    return Slew.of(craft, start, goal, surroundings=around, **request)


def from_version_1(document: dict[str, Any]) -> dict[str, Any]:
    """A plan of version 1 as one of version 2: in free space, with no hold or further limits."""
    return document | {
        "spacecraft": document["spacecraft"] | {"max_rate": None},
        "surroundings": dict.fromkeys(("epoch", "orbit", "environment")),
        "slew": document["slew"] | {"keep_in": []},
        "hold": None,
    }
