"""Builds the generated code with this machine's C compiler, and calls it."""

from __future__ import annotations

import ctypes
import os
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from guidance.base.checks import Array
from guidance.base.errors import InfeasibleError, InputError
from tracking.onboard import folder
from tracking.onboard.precision import Precision

# The sizes of the types that the caller owns, which only the compiler knows.
_SIZES = """#include "slewkit.h"
const unsigned long sizes[] = {sizeof(slewkit_slew), sizeof(slewkit_gains), SLEWKIT_MEMORY,
                               SLEWKIT_WHEELS, SLEWKIT_RODS};
"""


def compiler() -> list[str] | None:
    """The command in CC, or else the first usual compiler that there is."""
    named = os.environ.get("CC", "").strip()
    commands = [shlex.split(named)] if named else [["cc"], ["gcc"], ["clang"]]
    return next((command for command in commands if shutil.which(command[0])), None)


def _built(files: Mapping[str, str]) -> ctypes.CDLL:
    command = compiler()
    if command is None:
        remedy = "Install gcc or clang, or name one in CC. Without --onboard, none is needed."
        raise InputError("needs a C compiler, and there is none", remedy, "--onboard")
    with tempfile.TemporaryDirectory(prefix="slewkit-", ignore_cleanup_errors=True) as scratch:
        folder.write({**files, "sizes.c": _SIZES}, Path(scratch))
        sources = sorted(path.name for path in Path(scratch).glob("*.c"))
        command += ["-std=c99", "-shared", "-fPIC", *sources, "-o", "slewkit.so", "-lm"]
        try:
            done = subprocess.run(command, cwd=scratch, capture_output=True, errors="replace")
            if done.returncode == 0:
                return ctypes.CDLL(str(Path(scratch, "slewkit.so")))
            said = next(iter(done.stderr.splitlines()), f"it exited with {done.returncode}")
        except OSError as error:
            said = str(error)
    remedy = "Name in CC a compiler that builds shared libraries for this machine."
    raise InputError(f"{command[0]} could not build the code: {said}", remedy, "--onboard")


class Library:
    """The generated code, loaded, with the memory for one slew and its tracker."""

    def __init__(self, files: Mapping[str, str], precision: Precision) -> None:
        self._code, self._dtype = _built(files), precision.dtype
        self._real = np.ctypeslib.as_ctypes_type(precision.dtype)
        self._code.slewkit_duration.restype = self._code.slewkit_gains_end.restype = self._real
        self._code.slewkit_status_name.restype = ctypes.c_char_p
        *sizes, memory, self._wheels, self._rods = (ctypes.c_ulong * 5).in_dll(self._code, "sizes")
        self._slew, self._gains = (np.zeros(size // 8 + 1) for size in sizes)
        self.memory = self._reals(np.zeros(memory))
        self.flight_margins = list((self._real * 3).in_dll(self._code, "slewkit_flight_margins"))

    def _reals(self, values: ArrayLike) -> Array:
        return np.array(values, dtype=self._dtype, order="C")

    def _call(self, name: str, *arguments: Array | float) -> Any:
        """Arrays are passed by their addresses, and numbers as `slewkit_real`."""
        passed = (a.ctypes if isinstance(a, np.ndarray) else self._real(a) for a in arguments)
        return getattr(self._code, f"slewkit_{name}")(*passed)

    def _require(self, status: int, doing: str) -> None:
        if status:
            name = self._code.slewkit_status_name(status).decode()
            raise InfeasibleError(f"{doing} gave {name}", "slewkit.h says what that means.")

    def plan(self, start: ArrayLike, *goal: ArrayLike, margins: ArrayLike = (0, 0, 0)) -> None:
        """Plan from a quaternion to another, or to put a body axis on a direction."""
        call = "plan_with_margins" if len(goal) == 1 else "plan_pointing"
        status = self._call(call, self._slew, *map(self._reals, (start, *goal, margins)))
        self._require(status, "the onboard planner")

    @property
    def duration(self) -> float:
        """That of the plan."""
        return self._call("duration", self._slew)

    def sample(self, t: Array) -> list[Array]:
        """The quaternion, the rate and the wheels' momenta, a row for each of `t`."""
        parts = [self._reals(np.zeros((len(t), width))) for width in (4, 3, self._wheels)]
        for time, *rows in zip(t.tolist(), *parts, strict=True):
            self._call("sample", self._slew, time, *rows)
        return [part.astype(float) for part in parts]

    def prepare(self, t: float, ahead: Array) -> None:
        """Compute the gains from `t`, given rows of position and field."""
        status = self._call("prepare", self._gains, self._slew, t, self._reals(ahead))
        self._require(status, f"computing the onboard gains at t = {t:g} s")

    @property
    def gains_end(self) -> float:
        """The last time that the gains serve."""
        return self._call("gains_end", self._gains)

    def control(self, t: float, *readings: ArrayLike) -> list[Array]:
        """Torques and dipoles, from the quaternion, the rate, the wheels' momenta and the field."""
        given = self._reals(np.concatenate(readings))
        command = self._reals(np.zeros(self._wheels + max(self._rods, 1)))
        status = self._call("control", self.memory, self._gains, self._slew, t, given, command)
        self._require(status, f"the onboard law at t = {t:g} s")
        return np.split(command.astype(float), [self._wheels, self._wheels + self._rods])[:2]
