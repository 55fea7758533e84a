"""Generated code that the tests share. Each is built once, since compiling takes a second."""

from functools import cache

import pytest

from benchmarks.onboard_cases import free_space_request, skewed_craft
from tests.support import CUBESAT
from tracking.onboard import library, package
from tracking.onboard.precision import PRECISIONS

needs_compiler = pytest.mark.skipif(library.compiler() is None, reason="there is no C compiler")

CRAFTS = {"cubesat": CUBESAT, "skewed": skewed_craft()}


@cache
def built(craft, precision):
    chosen = PRECISIONS[precision]
    return library.Library(
        package.generated(free_space_request(CRAFTS[craft]), chosen, self_test=False).files, chosen
    )
