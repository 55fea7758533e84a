"""Array types, and the checks that turn a caller's values into arrays or an `InputError`."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.spatial.transform import Rotation

from guidance.base.errors import InputError
from guidance.base.frozen import frozen

Array = NDArray[np.floating[Any]]
Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]
T = TypeVar("T")

# No spacecraft lies outside this range in SI units, and inside it no product overflows.
SMALLEST, LARGEST = 1e-15, 1e15


def finite_array(value: ArrayLike, key: str) -> Array:
    """`value` as a new array of finite floats."""
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "cmM":
        raise InputError(f"is of type {value.dtype}", "Give real numbers, in SI units.", key)
    try:
        array = np.array(value, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            "is not a number or a regular array of numbers", "Give numbers, in equal rows.", key
        ) from None
    if not np.isfinite(array).all():
        raise InputError("is not finite", "Replace nan or inf by a finite number.", key)
    return array


def number(value: Any, key: str) -> float:
    """`value` as one finite float of a physical size."""
    if isinstance(value, str):
        raise InputError(f"is the text {value[:40]!r}", "Give a number, in SI units.", key)
    if isinstance(value, bool | np.bool_):
        raise InputError(f"is {value}, not a number", "Give a number, in SI units.", key)
    array = finite_array(value, key)
    if array.ndim:
        raise InputError("is a list", "Give a single number.", key)
    if abs(array) > LARGEST:
        raise InputError(f"{float(array):g} is beyond {LARGEST:g}", "Check its unit.", key)
    return float(array)


def positive(value: Any, key: str) -> float:
    """`value` as a float above zero."""
    result = number(value, key)
    if result <= 0:
        raise InputError(f"must be positive, not {result:g}", "Give a value above zero.", key)
    if result < SMALLEST:
        raise InputError(f"{result:g} is below {SMALLEST:g}", "Check its unit.", key)
    return result


def non_negative(value: Any, key: str) -> float:
    """`value` as a float of zero or more."""
    result = number(value, key)
    if result < 0:
        raise InputError(f"is negative ({result:g})", "Give zero or more.", key)
    return result


def within(value: Any, low: float, high: float, key: str) -> float:
    """`value` as a float from `low` to `high`."""
    result = number(value, key)
    if not low <= result <= high:
        raise InputError(f"is {result:g}", f"Give a value from {low:g} to {high:g}.", key)
    return result


def count(value: Any, key: str, least: int = 1) -> int:
    """`value` as a whole number of `least` or more."""
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least:
        raise InputError(f"is {value!r}", f"Give a whole number of {least} or more.", key)
    return int(value)


def flag(value: Any, key: str) -> bool:
    """`value` as a bool. Text is refused, since "false" would be true."""
    if not (isinstance(value, int | np.integer | np.bool_) and value in (0, 1)):
        raise InputError(f"is {value!r}, not a boolean", "Give True or False.", key)
    return bool(value)


def instance(kind: type[T], value: Any, key: str) -> T:
    """`value`, which must be a `kind`."""
    if not isinstance(value, kind):
        cause = f"is of type {type(value).__name__}"
        raise InputError(cause, f"Pass a value of type {kind.__name__}.", key)
    return value


def callback(value: T, key: str) -> T:
    """`value`, which must be a function or None."""
    if value is not None and not callable(value):
        raise InputError(f"is of type {type(value).__name__}", "Pass a function.", key)
    return value


def vector(value: ArrayLike, key: str) -> Array:
    """`value` as a new 3-vector."""
    array = finite_array(value, key)
    if array.shape != (3,):
        raise InputError("is not a vector of three numbers", "Write it as [x, y, z].", key)
    return array


def unit_vector(value: ArrayLike, key: str) -> Array:
    """The unit vector along `value`."""
    array = vector(value, key)
    length = math.hypot(*array)
    if not 0 < length < math.inf:
        raise InputError(f"has length {length:g}", "Give a direction, such as [1, 0, 0].", key)
    # A vector that is already a unit one is kept bit for bit, so that saved plans reload exactly.
    return array if abs(length - 1) < 4e-16 else vector(array / length, key)


def attitudes(value: Any, key: str) -> Rotation:
    """`value`, which must be a finite `Rotation`: a bare four-vector does not state its order."""
    if not isinstance(value, Rotation):
        raise InputError(
            f"is a {type(value).__name__}, not a scipy Rotation",
            "Wrap it so that its convention is explicit, e.g. Rotation.from_quat([x, y, z, w]).",
            key,
        )
    if not np.isfinite(value.as_quat()).all():
        raise InputError("is not finite", "Build the Rotation from finite numbers.", key)
    return value


def attitude(value: Any, key: str) -> Rotation:
    """`value`, which must be a single `Rotation`."""
    rotation = attitudes(value, key)
    if not rotation.single:
        raise InputError("is a stack of rotations", "Pass one at a time.", key)
    return rotation


def all_of(kind: type[T], values: Iterable[T], key: str) -> tuple[T, ...]:
    """`values` as a tuple, each of which must be a `kind`."""
    items = tuple(values) if isinstance(values, Iterable) else None
    if items is None or not all(isinstance(item, kind) for item in items):
        name = kind.__name__
        raise InputError(f"is not a list of {name}", f"Pass [guidance.{name}(...), ...].", key)
    return items


def settle(owner: object, **values: Any) -> None:
    """Store checked values on a frozen dataclass. Arrays are stored as read-only copies."""
    for name, value in values.items():
        object.__setattr__(owner, name, frozen(value))


def shown(values: Array) -> str:
    """A vector as it would be typed in a case file, less its rounding error, for messages."""
    cleaned = np.where(np.abs(values) > 1e-9 * np.abs(values).max(), values, 0.0)
    return "[" + ", ".join(f"{x:.3g}" for x in cleaned) + "]"


def rounded_up(value: float, digits: int) -> str:
    """A least value to so many digits, and never less, so that it can be asked for."""
    unit = 10.0 ** (math.floor(math.log10(value)) + 1 - digits)
    return f"{math.ceil(value / unit) * unit:.{digits}g}"
