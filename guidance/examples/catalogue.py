"""Finds the bundled case files, those of `tracking` too."""

from __future__ import annotations

from importlib import resources
from importlib.metadata import entry_points

from guidance.base.errors import lookup


def examples() -> dict[str, str]:
    """The text of every bundled case, by name."""
    packages = [
        "guidance.examples",
        *(entry.value for entry in entry_points(group="slewkit.examples")),
    ]
    return {
        file.name.removesuffix(".toml"): file.read_text(encoding="utf-8")
        for package in packages
        for file in sorted(resources.files(package).iterdir(), key=lambda file: file.name[:-5])
        if file.name.endswith(".toml")
    }


def example(name: str) -> str:
    """Return the text of a bundled example case.

    Parameters
    ----------
    name : str
        The example's name, such as "cubesat". The command `slew example` lists them all.

    Returns
    -------
    str
        TOML text, to pass to `parse_case`, or to save and edit.

    Raises
    ------
    InputError
        If there is no example of that name.

    Examples
    --------
    >>> import guidance
    >>> "[[spacecraft.wheels]]" in guidance.example("cubesat")
    True
    """
    return lookup(examples(), name.removesuffix(".toml"), "example")
