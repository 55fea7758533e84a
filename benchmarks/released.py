"""Runs a script against an older commit of this project, to measure this one against."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[1]
RELEASED = "5e56826"


@contextmanager
def checkout(commit: str = RELEASED) -> Iterator[str | None]:
    """A folder with the files of `commit`; None, and a note, if this clone does not have it."""
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True)
    if archive.returncode:
        print(f"\nSkipped: this is not a clone that has commit {commit}.")
        yield None
        return
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        _register(Path(folder))
        yield folder


def _register(folder: Path) -> None:
    """Give the checkout its own entry points, or it would look for subcommands that it lacks."""
    project = tomllib.loads((folder / "pyproject.toml").read_text())["project"]
    (record := folder / f"slewkit-{project['version']}.dist-info").mkdir()
    (record / "METADATA").write_text(f"Name: slewkit\nVersion: {project['version']}\n")
    sections = (
        f"[{group}]\n" + "".join(f"{name} = {value}\n" for name, value in points.items())
        for group, points in project["entry-points"].items()
    )
    (record / "entry_points.txt").write_text("".join(sections))


def printed_by(script: str, root: str | Path) -> Any:
    """The JSON that the file `script` prints, when it imports the packages under `root`."""
    variables = os.environ | {"PYTHONPATH": str(root)}
    done = subprocess.run(
        [sys.executable, "-P", script], env=variables, capture_output=True, check=True
    )
    return json.loads(done.stdout)
