"""What each planner costs against the least time, on random slews of three spacecraft."""

from __future__ import annotations

import numpy as np

import guidance
from benchmarks.measuring import known_slews, table

_SLEWS = 67  # on each spacecraft


def run() -> None:
    rows: list[list[object]] = []
    no_gain = 0
    for seed, known in enumerate(known_slews()):
        result = guidance.compare(known.craft, random=_SLEWS, seed=seed)
        durations = {
            name: np.array(
                [row["duration_s"] for row in result.rows if row["planner"] == name], dtype=float
            )
            for name in dict.fromkeys(row["planner"] for row in result.rows)
        }
        no_gain += int((durations["collocation"] > 0.999 * durations["geodesic"]).sum())
        for summary in (row for row in result.summary if row["applies"]):
            excess = 100 * (durations[summary["planner"]] / durations["collocation"] - 1)
            spread = f"{np.nanmedian(excess):+.1f}% ({np.nanmax(excess):+.1f}%)"
            timing = f"{summary['solve_time_s'] * 1e3:.3g} ms"
            rows.append(
                [
                    known.name,
                    summary["planner"],
                    spread,
                    timing,
                    f"{summary['miss_deg']:.0e}°",
                    summary["failures"],
                ]
            )
    table(
        [
            "spacecraft",
            "planner",
            "duration over collocation's: median (worst)",
            "median solve",
            "worst miss",
            "failures",
        ],
        rows,
    )
    print(f"\nCollocation gained under 0.1% on its seed in {no_gain} of {3 * _SLEWS} slews.")
