"""The figures of docs/reproductions.md, from the bundled examples."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

import guidance
import tracking
from benchmarks.measuring import table
from tracking.fsw.laws.momentum_bias import bias_momentum_gains

Row = list[object]


def _case(name: str, *edits: tuple[str, str]) -> guidance.Case:
    text = guidance.example(name)
    for old, new in edits:
        if old not in text:
            raise ValueError(f"{name} has no {old!r}")
        text = text.replace(old, new)
    return guidance.parse_case(text)


def _fly(name: str, *edits: tuple[str, str], **settings: Any) -> Any:
    return tracking.fly(_case(name, *edits), **settings).figures


def _biggs() -> Iterator[Row]:
    case = _case("biggs-guidance")
    goal = case.required_slew().goal
    assert isinstance(goal, Rotation)
    yield ["IV: costate", guidance.shortest_geodesic(goal, 1).costate.round(5).tolist()]
    yield ["IV: lengths", [round(g.length, 6) for g in guidance.extremals(goal, 1, 4)]]
    printed = guidance.Geodesic.from_costate([2.80745, -1.73597, -3.60479], 1).attitude(1.0)
    yield ["IV: miss of the printed costate, °", math.degrees((goal.inv() * printed).magnitude())]
    yield [
        "IV: peak torques × T², N m s²",
        (guidance.verify(case.plan()).peak_torque * 1e4).round(4).tolist(),
    ]
    for label, figures in {
        "V": _fly("biggs-tracking"),
        "V, lqr": _fly("biggs-tracking", law="lqr"),
        "VI": _fly("biggs-disturbed"),
        "VI, no rod": _fly("biggs-disturbed", ("rod_gain = 6", "rod_gain = 0")),
        "VI, lqr": _fly("biggs-disturbed", law="lqr"),
    }.items():
        yield [
            f"{label}: within 1° from, s; final error, °",
            f"{figures['settling_time_s']}; {figures['final_error_deg']:.2g}",
        ]


def _thesis() -> Iterator[Row]:
    for name in ("thesis-switching", "thesis-horri"):
        settled = _fly(name)["settling_time_s"]
        flight = tracking.fly(_case(name), duration=settled, step=0.05)
        peaks = np.abs(flight.wheel_torque).max(axis=0).round(3).tolist()
        yield [
            f"{name}: settling, s; ∫|u| until then; peaks",
            f"{settled:.0f}; {flight.figures['integrated_torque_Nms']:.2f}; {peaks}",
        ]
        yield [f"{name}: settling to 1e-3, s", _fly(name, settle_deg=5.125)["settling_time_s"]]
        moving = _fly(name, initial_rate=[0.001] * 3, duration=2000)
        yield [
            f"{name}: from 0.001 rad/s, settling; final error, °",
            f"{moving['settling_time_s']}; {moving['final_error_deg']:.2g}",
        ]
    figures = _fly("cascade")
    for key in ("settling_time_s", "steady_quaternion_std", "steady_rate_std_deg_s"):
        yield [f"cascade: {key}", figures[key]]
    yield [
        "cascade: eq. 4.27",
        tracking.fly(_case("cascade"), gains={}, duration=2, steady_from=0).gains["k_zeta"],
    ]


def _qbnc() -> Iterator[Row]:
    axes = np.random.default_rng(0).normal(size=(40, 3))
    errors = Rotation.from_rotvec(
        2 * math.acos(0.922) * axes / np.linalg.norm(axes, axis=1)[:, None]
    )
    variants = {
        "snlc": ("snlc", []),
        "qbnc": ("qbnc", [(", k_d = -0.5", "")]),
        "snlc, k = 0.3, g = 0.6": ("snlc", [("k = 0.9, g = 3", "k = 0.3, g = 0.6")]),
    }
    for label, (name, edits) in variants.items():
        times = [
            _fly(name, *edits, initial_error=error)["settling_time_s"] or math.inf
            for error in errors
        ]
        yield [
            f"{label}: settling, s; median of 40 axes",
            f"{_fly(name, *edits)['settling_time_s']:.0f}; {np.median(times):.0f}",
        ]
    yield ["qbnc, k_d = +0.5: settling, s", _fly("qbnc", ("-0.5", "0.5"))["settling_time_s"]]


def _de_ruiter() -> Iterator[Row]:
    moments, orbit = np.array([0.494034, 0.56066, 0.44557]), tracking.Orbit(altitude=650e3)
    for rate in (0.0011, orbit.rate):
        gains = bias_momentum_gains(moments, -0.1, rate, 8.46, 3.82e-4)
        yield [f"eq. 53 at {rate:.5g} rad/s", ", ".join(f"{gain:.4e}" for gain in gains)]
    yield [
        "first run: within 1° from, orbits",
        _fly("bias-momentum")["settling_time_s"] / orbit.period,
    ]
    box = "residual_dipole = [0.1, -0.1, 0.15]\ndimensions = [0.4, 0.4, 0.4]\n"
    box += "centre_of_pressure = [0.01, 0.01, 0.01]"
    second = _fly(
        "bias-momentum",
        ('field = "dipole"', f'field = "dipole"\n{box}'),
        duration=58637,
        steady_from=29318,
    )
    yield [
        "second run: steady Euler angle, °; wheel, %",
        f"{second['steady_euler_error_deg']:.2f}; {second['steady_bias_error_percent']:.2f}",
    ]
    percentiles = tracking.campaign(_case("bias-momentum-campaign"), restart=True).percentiles
    for key in ("steady_euler_error_deg", "steady_error_deg", "steady_bias_error_percent"):
        yield [f"Monte Carlo: greatest {key}", percentiles[key]["max"]]
    yield ["dual-spin: within 1° from, orbits", _fly("dual-spin")["settling_time_s"] / orbit.period]


def _debois() -> Iterator[Row]:
    keys = (
        "peak_discharge_time_s",
        "depth_of_discharge_percent",
        "mean_error_after_deg",
        "mean_sunlit_error_after_deg",
    )
    slender = ("[0.05, 0.05, 0.03]", "[0.035, 0.035, 0.007]")
    cases = {name: _case(name) for name in ("sun-three-axis", "sun-two-axis", "sun-spin")}
    for label, case in (cases | {"sun-spin, slender": _case("sun-spin", slender)}).items():
        percentiles = tracking.campaign(case, restart=True).percentiles
        yield [
            f"{label}: median time, s; depth, %; error, °; in sunlight",
            "; ".join(f"{percentiles[key]['p50']:.4g}" for key in keys),
        ]


def run() -> None:
    for paper in (_biggs, _thesis, _qbnc, _de_ruiter, _debois):
        table([paper.__name__.strip("_").replace("_", " "), "ours"], paper())
