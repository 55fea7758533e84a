"""Prints, as JSON, the slew and the warm planning time of each example that every release has."""

from __future__ import annotations

import json
import logging
import time

import guidance

_NAMES = (
    "biggs-guidance cubesat pyramid stored-momentum sun-keep-out orbit orbit-hold cubesat-flight"
)


def _planned(name: str) -> tuple[float, float]:
    case, began = guidance.parse_case(guidance.example(name)), time.process_time()
    return case.plan().arrival, time.process_time() - began


if __name__ == "__main__":
    logging.getLogger("slewkit").setLevel(logging.ERROR)
    print(json.dumps({name: min(_planned(name) for _ in range(5)) for name in _NAMES.split()}))
