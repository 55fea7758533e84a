"""The API reference: each public name has a complete docstring, and an example that runs."""

import dataclasses
import doctest
import inspect
import re

import pydantic
import pytest

import guidance
import tracking

PACKAGES = {"guidance": guidance, "tracking": tracking}
NAMES = {
    f"{prefix}.{name}": getattr(package, name)
    for prefix, package in PACKAGES.items()
    for name in package.__all__
}


def members(kind):
    """The public methods and properties that slewkit gives a class, inherited ones included."""
    ours = [base for base in reversed(kind.__mro__) if base.__module__.startswith(tuple(PACKAGES))]
    # `Table` is the machinery of case files, which the reference leaves out.
    names = {name for base in ours if base.__name__ != "Table" for name in vars(base)}
    for name in sorted(names):
        if name == "__call__" or not name.startswith(("_", "model_")):
            member = getattr(kind, name, None)
            if inspect.isroutine(member) or inspect.isdatadescriptor(member):
                yield name, member


MEMBERS = {
    f"{owner}.{name}": member
    for owner, kind in NAMES.items()
    if inspect.isclass(kind)
    for name, member in members(kind)
}
FUNCTIONS = {
    name: value
    for name, value in (NAMES | MEMBERS).items()
    if inspect.isfunction(value) or inspect.ismethod(value)
}
CLASSES = {name: value for name, value in NAMES.items() if inspect.isclass(value)}
WITH_EXAMPLES = PACKAGES | NAMES | {n: m for n, m in MEMBERS.items() if ">>>" in (m.__doc__ or "")}


def sections(value):
    """The text under each NumPy-style heading of the value's own docstring."""
    _, *parts = re.split(r"(?m)^(\w[\w ]*)\n-{3,}$", inspect.cleandoc(value.__doc__ or ""))
    return dict(zip(parts[::2], parts[1::2], strict=True))


def described(value, *headings):
    """The names that have an entry, with a description, under any of `headings`."""
    text = "".join(sections(value).get(heading, "") for heading in headings)
    entries = re.findall(r"(?m)^([\w*][\w*, ]*?)(?: : .*)?\n    \S", text)
    return {name.lstrip("*") for entry in entries for name in entry.split(", ")}


def public(names):
    return {name for name in names if name != "self" and not name.startswith("_")}


def fields(kind):
    """The public fields and constructor arguments that a class declares itself."""
    if issubclass(kind, pydantic.BaseModel):
        return public(kind.model_fields)
    if dataclasses.is_dataclass(kind):
        own = public(inspect.get_annotations(kind))
        return own if kind.__dataclass_params__.init else own | public(arguments(kind))
    return public(arguments(kind)) if "__init__" in vars(kind) else set()


def arguments(function):
    return inspect.signature(function).parameters


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_example_runs_on_its_own_imports(name):
    text = sections(WITH_EXAMPLES[name]).get("Examples", "")
    # With no globals, an example that lacks an import raises NameError.
    example = doctest.DocTestParser().get_doctest(text, {}, name, None, None)
    assert example.examples, "it has no example"
    assert any(re.match(r"(import|from) ", line.source) for line in example.examples)
    report = []
    result = doctest.DocTestRunner(verbose=False).run(example, out=report.append)
    assert not result.failed, "".join(report)
    assert not any(line.options.get(doctest.SKIP) for line in example.examples)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_describes_its_parameters_and_its_result(name):
    function = FUNCTIONS[name]
    parameters = public(arguments(function))
    assert described(function, "Parameters") == parameters
    if parameters and inspect.signature(function).return_annotation != "None":
        assert "Returns" in sections(function)


@pytest.mark.parametrize("name", CLASSES)
def test_a_class_describes_its_arguments_and_fields(name):
    kind = CLASSES[name]
    assert fields(kind) <= described(kind, "Parameters", "Attributes")
    assert described(kind, "Parameters") <= fields(kind)


def test_every_method_and_property_has_a_docstring():
    assert [name for name, member in MEMBERS.items() if not member.__doc__] == []
