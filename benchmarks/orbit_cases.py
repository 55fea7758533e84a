"""Random slews in orbit, as the text of case files."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np


class Craft(NamedTuple):
    """A spacecraft with equal wheels, and equal rods on its body axes. SI units."""

    inertia: list[list[float]]
    wheel_axes: list[list[float]]
    max_torque: float
    max_momentum: float
    max_dipole: float


_AXES = np.eye(3).tolist()
_PYRAMID = [[0.8165, 0, 0.5773], [0, 0.8165, 0.5773], [-0.8165, 0, 0.5773], [0, -0.8165, 0.5773]]
CRAFT = {
    "3U": Craft([[0.0109, 0, 0], [0, 0.0504, 0], [0, 0, 0.055]], _AXES, 0.001, 0.01, 0.2),
    "6U": Craft(
        [[0.16, 0.002, -0.001], [0.002, 0.13, 0.003], [-0.001, 0.003, 0.06]],
        _AXES,
        0.004,
        0.03,
        0.4,
    ),
    "microsatellite": Craft(
        [[1.94, 0.013, 0], [0.013, 2.09, -0.029], [0, -0.029, 0.89]], _AXES, 0.01, 0.12, 5.0
    ),
    "observatory": Craft(
        [[2800, 30, -20], [30, 3000, 40], [-20, 40, 900]], _PYRAMID, 0.15, 20.0, 140.0
    ),
}
_ENDS = {
    "sun": '{ point = [0, 0, -1], at = "sun", align = [0, 1, 0], toward = "orbit-normal" }',
    "nadir": '{ point = [0, 0, 1], at = "nadir", align = [1, 0, 0], toward = "velocity" }',
}
_PAIRS = [(a, b) for a in ("star", *_ENDS) for b in ("star", *_ENDS) if a != b or a == "star"]


def _end(kind: str, generator: np.random.Generator) -> str:
    at, toward = generator.normal(size=(2, 3)).round(4).tolist()
    return _ENDS.get(
        kind, f"{{ point = [0, 0, 1], at = {at}, align = [1, 0, 0], toward = {toward} }}"
    )


def _spacecraft(craft: Craft, working: dict[int, float]) -> list[str]:
    """The lines of `craft`, whose `working` wheels each hold that share of their limit."""
    lines = ["[spacecraft]", f"inertia = {craft.inertia}"]
    for i, axis in enumerate(craft.wheel_axes):
        lines += ["[[spacecraft.wheels]]", f"axis = {axis}", f"max_torque = {craft.max_torque}"]
        lines += [f"max_momentum = {craft.max_momentum}"]
        lines += [
            f"momentum = {working[i] * craft.max_momentum}" if i in working else "failed = true"
        ]
    for axis in _AXES:
        lines += ["[[spacecraft.magnetorquers]]", f"axis = {axis}"]
        lines += [f"max_dipole = {craft.max_dipole}"]
    return lines


def hold_case(name: str, goal: str, wheel: int | None, hold: float) -> str:
    """A hold alone, from a start on the goal, with one working `wheel` or none."""
    craft, end = CRAFT[name], _end(goal, np.random.default_rng(0))
    residual = (craft.max_dipole * np.array([0.05, -0.075, 0.0375])).tolist()
    lines = _spacecraft(craft, {} if wheel is None else {wheel: 0.05})
    lines += ["[orbit]", "altitude = 5e5", "inclination_deg = 97.4", "raan_deg = 40"]
    lines += ["phase_deg = 10", 'epoch = "2027-03-01T06:00:00"']
    lines += ["[environment]", f"residual_dipole = {residual}"]
    return "\n".join([*lines, "[slew]", f"start = {end}", f"goal = {end}", f"hold = {hold}", ""])


def random_case(number: int, fullest: float = 0.3, working: int = 2) -> tuple[str, str]:
    """The spacecraft's name and the case. Spacecraft and failures take turns; the rest is drawn.

    So many wheels are `working`, and each holds up to `fullest` of its limit.
    """
    generator = np.random.default_rng(number)
    turn, which = divmod(number, len(CRAFT))
    name, craft = list(CRAFT.items())[which]
    wheels = len(craft.wheel_axes)
    failed = {turn % wheels}
    if wheels == 4:  # and a neighbour of it, or the one opposite
        failed.add((turn + 1 + turn // 4 % 2) % 4)
    if working < 2:
        failed = set(range(wheels)) - ({turn % wheels} if working else set())
    stored = generator.uniform(-fullest, fullest, wheels)
    lines = _spacecraft(craft, {i: share for i, share in enumerate(stored) if i not in failed})
    start, goal = _PAIRS[generator.integers(len(_PAIRS))]
    lines += [
        "[orbit]",
        f"altitude = {generator.uniform(400e3, 800e3)}",
        f"inclination_deg = {generator.choice([25, 51.6, 97.4])}",
        f"raan_deg = {generator.uniform(0, 360)}",
        f"phase_deg = {generator.uniform(0, 360)}",
        f'epoch = "2027-{generator.integers(1, 13):02}-01T06:00:00"',
        "[environment]",
        f"residual_dipole = {(generator.uniform(-0.06, 0.06, 3) * craft.max_dipole).tolist()}",
        "[slew]",
        f"start = {_end(start, generator)}",
        f"goal = {_end(goal, generator)}",
    ]
    return name, "\n".join(lines) + "\n"
