"""Runs the named benchmarks, or all of them. docs/benchmarks.md has their results."""

from __future__ import annotations

import argparse
import os
import platform
import time
from importlib import import_module

NAMES = (
    "geodesic",
    "planners",
    "collocation",
    "orbit",
    "few_wheels",
    "day",
    "references",
    "tracking",
    "holding",
    "onboard",
    "campaign",
    "formats",
    "papers",
)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(NAMES))
    names = parser.parse_args().names or NAMES
    if unknown := set(names) - set(NAMES):
        parser.error(f"no benchmark is named {min(unknown)}; choose from {', '.join(NAMES)}")
    # Set before NumPy loads, so that everything runs on one thread unless it says otherwise.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[variable] = "1"
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for name in names:
        began = time.perf_counter()
        print(f"\n## {name}")
        import_module(f"benchmarks.{name}").run()
        print(f"\n({time.perf_counter() - began:.0f} s)")


if __name__ == "__main__":
    main()
