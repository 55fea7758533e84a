"""The public names, arguments and flags, as plain data. `python -m tests.surface` prints them."""

import dataclasses
import inspect
import json

import pydantic
import typer.main

import guidance
import tracking
from guidance.cli.app import _app


def arguments(function):
    return [
        {
            "name": p.name,
            "kind": p.kind.name,
            "default": None if p.default is p.empty else repr(p.default),
        }
        for p in inspect.signature(function).parameters.values()
    ]


def _described(value):
    if not inspect.isclass(value):
        return {"call": arguments(value)}
    if issubclass(value, pydantic.BaseModel):
        members, calls = set(value.model_fields), {}
    else:
        members, calls = set(), {"call": arguments(value.__init__)}
    if dataclasses.is_dataclass(value):
        members |= {field.name for field in dataclasses.fields(value)}
    ours = [base for base in value.__mro__ if base.__module__.startswith(("guidance", "tracking"))]
    members |= {name for base in ours for name in vars(base) if not name.startswith("model_")}
    members = sorted(name for name in members if not name.startswith("_"))
    methods = [name for name in members if inspect.isroutine(getattr(value, name, None))]
    return calls | {
        "bases": [base.__name__ for base in value.__mro__[1:] if issubclass(base, Exception)],
        "members": members,
        "methods": {
            n: arguments(getattr(value, n)) for n in methods if callable(getattr(value, n))
        },
    }


def surface():
    names = {
        f"{package.__name__}.{name}": _described(getattr(package, name))
        for package in (guidance, tracking)
        for name in package.__all__
    }
    commands = {
        name: {
            "arguments": [p.name for p in command.params if p.param_type_name == "argument"],
            "flags": [flag for p in command.params for flag in p.opts if flag.startswith("-")],
        }
        for name, command in typer.main.get_command(_app()).commands.items()
    }
    return {"names": names, "commands": commands}


if __name__ == "__main__":
    print(json.dumps(surface(), separators=(",", ":")).replace('},"guidance.', '},\n"guidance.'))
