"""[campaign]: what each numbered run flies. It depends on the seed and the number alone."""

from __future__ import annotations

import math
import zlib
from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator
from scipy.spatial.transform import Rotation

from guidance.base import checks
from guidance.base.checks import Array
from guidance.base.errors import InputError, choice, located
from guidance.base.tables import NonNegative, Number, Table, scalar, validated
from guidance.base.units import quantity
from guidance.case.loading import Case
from guidance.problem.slew import Slew
from guidance.problem.targets import Pointing
from tracking.fsw.settings import Seed, Settings
from tracking.simulation import from_case
from tracking.simulation.from_case import Request

_MOST_RUNS = 10_000_000

Count = Annotated[int, BeforeValidator(lambda value: checks.count(value, ""))]
Uniform = Annotated[str | None, BeforeValidator(lambda value: choice(value, ["uniform"], ""))]


class Dispersions(Table):
    """[campaign.disperse]: standard deviations about the case's own values, on each axis."""

    attitude_deg: NonNegative = 0.0
    attitude: Uniform = None
    rate: Annotated[float, scalar("rate", checks.non_negative)] = 0.0
    goal_deg: NonNegative = 0.0
    goal: Uniform = None
    inertia: NonNegative = 0.0  # a fraction of each principal moment
    inertia_axes_deg: NonNegative = 0.0
    wheel_momentum: NonNegative = 0.0  # a fraction of each wheel's
    residual_dipole: Annotated[float, scalar("dipole", checks.non_negative)] = 0.0
    orbit_phase: bool = False
    noise: bool = True


class Range(Table):
    """Evenly spaced values of a gain."""

    first: Number
    last: Number
    count: Count
    log: bool = False


def _swept_values(value: Any) -> list[float]:
    if isinstance(value, list) and value:
        return [quantity(item, "number") for item in value]
    if not isinstance(value, dict):
        raise InputError("is not a grid", "Give a list, or { first = …, last = …, count = … }.")
    span = validated(Range, value, "")
    if span.count > 10_000 or (span.log and span.first * span.last <= 0):
        raise InputError(
            "is not a usable range", "Give at most 10,000 values; for log, of one sign."
        )
    values = (np.geomspace if span.log else np.linspace)(span.first, span.last, span.count)
    return [float(f"{value:.12g}") for value in values]


class CampaignTable(Table):
    """[campaign]."""

    runs: Count | None = None
    seed: Seed = 0
    metrics: list[str] = []
    disperse: Dispersions | None = None
    sweep: dict[str, Annotated[list[float], BeforeValidator(_swept_values)]] = {}


@dataclass(frozen=True, eq=False)
class Design:
    """The runs of a campaign, numbered from 1. They go through the whole grid for each draw."""

    nominal: Request
    table: CampaignTable
    seed: int

    @property
    def points(self) -> int:
        """The number of points in the grid of gains."""
        return math.prod(len(values) for values in self.table.sweep.values())

    def size(self, runs: int | None) -> int:
        """The number of runs, with `runs` draws at each point."""
        draws = self.table.runs if runs is None else checks.count(runs, "runs")
        total = self.points * (draws or (1 if self.table.sweep else 100))
        if total > _MOST_RUNS:
            raise InputError(
                f"would be {total:.3g} runs", "Ask for ten million or fewer.", "campaign"
            )
        return total

    def gains(self, run: int) -> dict[str, float]:
        """The swept gains of a run."""
        sweep = self.table.sweep
        place = np.unravel_index((run - 1) % self.points, [len(v) for v in sweep.values()] or [1])
        return {name: values[i] for (name, values), i in zip(sweep.items(), place, strict=False)}

    def _stream(self, run: int, name: str) -> np.random.Generator:
        """Each dispersion has its own, so that adding one leaves the others' draws as they were."""
        draw = (run - 1) // self.points
        return np.random.default_rng([self.seed, draw, zlib.crc32(name.encode())])

    def draws(self, run: int) -> dict[str, Array]:
        """What is drawn for a run, in the units of the names."""
        spread, drawn = self.table.disperse or Dispersions(), {}
        for name, level in dict(spread).items():
            stream = self._stream(run, name)
            if level == "uniform":
                turn = Rotation.from_quat(stream.normal(size=4))
                drawn[f"{name}_deg"] = turn.as_rotvec(degrees=True)
            elif name == "orbit_phase" and level:
                drawn["orbit_phase_deg"] = stream.uniform(0, 360, 1)
            elif name != "noise" and level:
                size = len(self.nominal.craft.wheels) if name == "wheel_momentum" else 3
                drawn[name] = level * stream.normal(size=size)
        return drawn

    def inputs(self, run: int) -> dict[str, float]:
        """The gains and the draws of a run, as columns of its row."""
        return self.gains(run) | {
            f"drawn_{name}" + f"_{i}" * (len(values) > 1): float(value)
            for name, values in self.draws(run).items()
            for i, value in enumerate(values, 1)
        }

    def request(self, run: int) -> Request:
        """The flight of a run."""
        request, drawn, stated = self.nominal, self.draws(run), self.nominal.settings
        changes: dict[str, Any] = {"gains": stated.gains | self.gains(run)}
        turned = {"attitude_deg": "initial_error", "inertia_axes_deg": "inertia_offset"}
        for name, key in turned.items():
            if name in drawn:
                before, turn = getattr(stated, key), Rotation.from_rotvec(drawn[name], degrees=True)
                changes[key] = turn if before is None else before * turn
        if "rate" in drawn:
            rate = 0 if stated.initial_rate is None else stated.initial_rate
            changes["initial_rate"] = rate + drawn["rate"]
        if "inertia" in drawn:
            inertia = request.craft.inertia if stated.true_inertia is None else stated.true_inertia
            moments, axes = np.linalg.eigh(inertia)
            changes["true_inertia"] = axes * (moments * (1 + drawn["inertia"])) @ axes.T
        if "residual_dipole" in drawn:
            means = (stated.true_residual_dipole, request.environment.residual_dipole, 0.0)
            mean = next(dipole for dipole in means if dipole is not None)
            changes["true_residual_dipole"] = mean + drawn["residual_dipole"]
        if (self.table.disperse or Dispersions()).noise:
            changes["seed"] = int(self._stream(run, "noise").integers(2**62))
        request = replace(request, settings=validated(Settings, stated.given() | changes, "flight"))

        if "wheel_momentum" in drawn:
            pairs = zip(request.craft.wheels, drawn["wheel_momentum"], strict=True)
            wheels = tuple(replace(w, momentum=w.momentum * (1 + part)) for w, part in pairs)
            request = replace(request, craft=replace(request.craft, wheels=wheels))
        if "goal_deg" in drawn and request.slew:
            request = replace(request, slew=_moved(request.slew, drawn["goal_deg"]))
        if "orbit_phase_deg" in drawn and request.orbit:
            orbit = request.orbit.model_copy(update={"phase_deg": drawn["orbit_phase_deg"][0]})
            request = replace(request, orbit=orbit)
        return request


def _moved(slew: Slew, turn_deg: Array) -> Slew:
    turn, goal = Rotation.from_rotvec(turn_deg, degrees=True), slew.goal
    if not isinstance(goal, Pointing):
        return replace(slew, goal=turn * goal)
    at: Any = turn.as_matrix() @ goal.at
    fixed = isinstance(goal.toward, np.ndarray)
    toward: Any = turn.as_matrix() @ goal.toward if fixed else goal.toward
    return replace(slew, goal=Pointing(goal.point, at, align=goal.align, toward=toward))


def design_of(case: Case, seed: int | None) -> Design:
    """The campaign that `case` describes."""
    if "campaign" not in case._document:
        remedy = "Add [campaign.disperse] or [campaign.sweep]; see `slew example slew-campaign`."
        raise InputError("is missing", remedy, "campaign")
    table = validated(CampaignTable, case._document["campaign"], "campaign")
    nominal = from_case.request(case, {})
    law = nominal.law[1]
    for name, values in table.sweep.items():
        for value in values:
            validated(law.Gains, {name: value}, "campaign.sweep")
    spread = table.disperse or Dispersions()
    with located("campaign.disperse"):
        for name in ("attitude", "goal"):
            if getattr(spread, name) and getattr(spread, f"{name}_deg"):
                raise InputError(f"is given together with {name}_deg", "Give one of them.", name)
        if spread.inertia >= 1:
            raise InputError("is not below 1", "Give a fraction: 0.05 is 5%.", "inertia")
        if spread.wheel_momentum and not nominal.craft.wheel_momentum.any():
            cause = "is a fraction of each wheel's momentum, and all are at rest"
            raise InputError(
                cause, "Give the wheels a momentum, or disperse rate.", "wheel_momentum"
            )
        if spread.goal or spread.goal_deg:
            goal, key = nominal.slew and nominal.slew.goal, "goal" if spread.goal else "goal_deg"
            if isinstance(goal, Pointing) and not isinstance(goal.at, np.ndarray):
                remedy = "Disperse orbit_phase instead, or point at a fixed direction."
                raise InputError(f"cannot move {goal.at}", remedy, key)
            if nominal.agenda:
                raise InputError("cannot move the goals of [[observations]]", "Leave it out.", key)
        needs = {
            "slew": (nominal.slew, ("goal", "goal_deg")),
            "orbit": (nominal.orbit, ("orbit_phase", "residual_dipole")),
        }
        for needed, (present, names) in needs.items():
            for name in names:
                if getattr(spread, name) and present is None:
                    raise InputError(f"needs [{needed}]", "Add that, or leave this out.", name)
    seed = table.seed if seed is None else checks.count(seed, "seed", least=0)
    return Design(nominal, table, seed)
