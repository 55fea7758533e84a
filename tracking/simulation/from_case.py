"""The table [flight] of a case, and the plan that it is to fly."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from guidance.base.errors import InfeasibleError, InputError, NotApplicableError, log
from guidance.base.tables import validated
from guidance.case.loading import Case
from guidance.formats import labelling, placing
from guidance.formats.text import one_line
from guidance.model.spacecraft import Spacecraft
from guidance.problem.agenda import Agenda
from guidance.problem.slew import Slew
from guidance.result.trajectory import Trajectory
from guidance.world.environment import Environment
from guidance.world.orbit import Orbit
from guidance.world.world import FREE_SPACE, World
from tracking.fsw import laws, planning
from tracking.fsw.course import Course
from tracking.fsw.flight_software import Replan
from tracking.fsw.laws.interface import Aim, Law, LawContext
from tracking.fsw.replanning import roll_warning
from tracking.fsw.settings import Settings
from tracking.simulation import scenario


@dataclass(frozen=True, eq=False)
class Request:
    """A flight before its planning. It refers to no file, so it can go to another machine."""

    craft: Spacecraft
    slew: Slew | None
    planner: str | None
    orbit: Orbit | None
    environment: Environment
    settings: Settings
    agenda: Agenda | None = None  # in place of `slew`

    @property
    def law(self) -> tuple[str, type[Law]]:
        """The name and class of the law."""
        return laws.chosen(self.settings, self.craft, self.orbit, self.environment)

    def scenario(self, trajectory: Trajectory | None = None) -> scenario.Scenario:
        """The flight of `trajectory`, or else of the slew, planned with margins for feedback."""
        known, replans = self.knowledge(trajectory)
        built = scenario.build(known)
        return replace(built, fsw=replace(built.fsw, replans=replans))

    def knowledge(self, trajectory: Trajectory | None) -> tuple[LawContext, tuple[Replan, ...]]:
        """What the law starts with, and any change to the request that its plan has needed."""
        craft, settings = self.craft, self.settings
        replans: tuple[Replan, ...] = ()
        self._require_orbit()
        trajectory, orbit = placing.in_orbit(trajectory, self.orbit)
        request = Slew(craft, settings.held, settings.held)
        _leave_thrusters_off(craft, trajectory, self.agenda.slew if self.agenda else self.slew)
        if self.law[1].aim is not Aim.SLEW:
            trajectory = None
        elif trajectory is not None:
            if len(trajectory.spacecraft.wheels) != len(craft.wheels):
                cause = "has another number of wheels than the trajectory was planned for"
                raise InputError(cause, "Mark a lost wheel failed; do not remove it.", "spacecraft")
            request = trajectory.slew
        elif slew := self.agenda.slew if self.agenda else self.slew:
            date = None if self.orbit else slew.surroundings.date
            around = World(self.orbit, self.environment, date)
            request = slew.changed(spacecraft=craft, surroundings=around)
            trajectory, replans = self._planned(request)
        course = Course.of(trajectory or request)
        return LawContext(craft, request, course, orbit, self.environment, settings), replans

    def _require_orbit(self) -> None:
        stated = self.environment.model_fields_set & {"residual_dipole", "dimensions"}
        keys = [f"environment.{name}" for name in sorted(stated)] + [
            f"flight.{name}"
            for name in ("battery", "true_residual_dipole")
            if getattr(self.settings, name) is not None
        ]
        if self.orbit is None and keys:
            raise NotApplicableError("needs an orbit", "Add [orbit], or leave this out.", keys[0])

    def _planned(self, slew: Slew) -> tuple[Trajectory, tuple[Replan, ...]]:
        """If the whole goal cannot be held, a flight that may plan again keeps its pointed axis."""
        kind, settings = self.law[1], self.settings
        if self.agenda is not None:
            agenda = replace(self.agenda, slew=slew)
            return planning.scheduled(agenda, settings, rods=kind.uses_rods), ()
        try:
            return planning.planned(slew, self.planner, settings, rods=kind.uses_rods), ()
        except InfeasibleError as error:
            freed = planning.roll_freed(slew)
            if freed and settings.replans(kind.plans_again):
                with suppress(InfeasibleError):
                    plan = planning.planned(freed, self.planner, settings, rods=kind.uses_rods)
                    cause, action = one_line(error.headline), "the roll is left free"
                    return plan, (Replan(0.0, cause, action, plan, roll_warning(freed, 0.0)),)
            raise


def _leave_thrusters_off(craft: Spacecraft, plan: Trajectory | None, slew: Slew | None) -> None:
    """No law fires them. That gets a note, or a refusal where the flight depends on them."""
    remedy = "Plan it with `slew plan`, or fly the spacecraft on its wheels and magnetorquers."
    if plan._burns if plan else slew and slew.objective == "fuel":
        raise NotApplicableError(
            "the plan needs them, and no control law fires them", remedy, "spacecraft.thrusters"
        )
    if craft._thrusters.working:
        log.warning("The thrusters stay off: no control law fires them.")


def request(case: Case, overrides: Mapping[str, Any]) -> Request:
    """What `case` asks for, with `overrides` for keys of [flight]."""
    stated = validated(Settings, case._document.get("flight", {}), "flight")
    values, orbit = stated.given() | dict(overrides), case._surroundings.orbit
    environment = case._surroundings.environment or Environment()
    labelling.require_flyable(case.metadata, case.slew, orbit)
    # The file's gains belong to the file's law.
    if stated.gains and "gains" not in overrides:
        theirs, ours = (
            laws.chosen(
                stated.model_copy(update={"law": law}), case.spacecraft, orbit, environment
            )[0]
            for law in (stated.law, values.get("law"))
        )
        values["gains"] = stated.gains if theirs == ours else {}
    return Request(
        case.spacecraft,
        case.slew,
        case.planner,
        orbit,
        environment,
        validated(Settings, values, "flight"),
        case._agenda,
    )


def given(
    reference: Trajectory | Case | Spacecraft,
    law: Any,
    settings: Mapping[str, Any],
    **parts: Spacecraft | Orbit | Environment | None,
) -> tuple[Request, Trajectory | None]:
    """What the arguments of `fly` ask for, and the trajectory if one is among them."""
    overrides = settings if law is None else {"law": law, **settings}
    if isinstance(reference, Case):
        asked = request(reference, overrides)
    elif isinstance(reference, Trajectory | Spacecraft):
        craft = reference.spacecraft if isinstance(reference, Trajectory) else reference
        around = reference.slew.surroundings if isinstance(reference, Trajectory) else FREE_SPACE
        environment = around.environment if around.orbit else None
        flight = validated(Settings, dict(overrides), "")
        asked = Request(craft, None, None, around.orbit, environment or Environment(), flight)
    else:
        cause = f"is a {type(reference).__name__}"
        raise InputError(cause, "Pass a Trajectory, a Case or a Spacecraft.", "reference")
    for name, kind in (("craft", Spacecraft), ("orbit", Orbit), ("environment", Environment)):
        key = kind.__name__.lower()
        if parts[key] is not None:
            if not isinstance(parts[key], kind):
                raise InputError("is of the wrong type", f"Pass {kind.__name__}(...).", key)
            asked = replace(asked, **{name: parts[key]})  # type: ignore[arg-type]
    return asked, reference if isinstance(reference, Trajectory) else None
