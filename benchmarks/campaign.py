"""De Ruiter's Monte Carlo: its time, its scaling over cores, and its memory."""

from __future__ import annotations

import tempfile
from pathlib import Path

import guidance
from benchmarks.measuring import SLEW, command_seconds, peak_megabytes, table
from tracking.campaigns.workers import cores

_MEMORY = """import guidance, tracking
text = guidance.example("thesis-gain-study").replace("duration = 800", "duration = 20")
tracking.campaign(guidance.parse_case(text), runs={}, jobs=1, restart=True)"""


def run() -> None:
    with tempfile.TemporaryDirectory() as folder:
        case, rows = Path(folder) / "case.toml", Path(folder) / "rows.csv"
        case.write_text(guidance.example("bias-momentum-campaign"))

        def taken(runs: int, jobs: int) -> float:
            options = ["--runs", str(runs), "--jobs", str(jobs), "--out", str(rows), "--restart"]
            return command_seconds([*SLEW, "campaign", str(case), *options])

        paper = taken(100, cores())
        alone, together = taken(400, 1), taken(400, 2)
    table(
        ["measure", "result"],
        [
            ["100 runs of ten orbits at 1 s, the whole command", f"{paper:.1f} s"],
            [
                "400 runs, one job; two jobs",
                f"{alone:.1f} s; {together:.1f} s ({alone / together:.2f}×)",
            ],
            [
                "peak memory, 100; 1,000 short runs",
                "; ".join(f"{peak_megabytes(_MEMORY.format(n)):.0f} MB" for n in (1, 10)),
            ],
        ],
    )
