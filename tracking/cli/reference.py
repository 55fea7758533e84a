"""`slew fly --reference`: the file as the case is to track it."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import guidance
from guidance.cli import console

if TYPE_CHECKING:
    from guidance import Case, Trajectory


def read_reference(
    path: Path | None,
    case: Case,
    *,
    quaternion_order: str | None,
    segment: int | None,
    columns: str | None,
) -> Trajectory | None:
    """The reference in `path`, if there is one, in the frame of `case` and held to its cones."""
    from guidance.formats import placing
    from guidance.formats.columns import parsed

    if path is None:
        console.note_unused(
            "--reference", quaternion_order=quaternion_order, segment=segment, columns=columns
        )
        return None
    trajectory = guidance.load_reference(
        path,
        case.spacecraft,
        quaternion_order=quaternion_order,
        segment=segment,
        columns=parsed(columns),
    )
    return placing.in_case(trajectory, case.metadata, case.slew, case._surroundings)
