"""Plans many goals with the generated C, and replays each plan from its wheels' momenta."""

from __future__ import annotations

import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from guidance import Spacecraft
from guidance.base.checks import Array

SANITISERS = (
    "-fsanitize=address,undefined,float-cast-overflow",
    "-fno-sanitize-recover=all",
)

# It knows the spacecraft only by the matrix from momenta to the body rate, which it reads first.
# Between the plan's nodes the torque is smooth, so each gets one Magnus step of order 4.
_REPLAY = r"""
#include <math.h>
#include <stdio.h>
#include "slewkit.h"

enum { W = SLEWKIT_WHEELS };
static double to_rate[3][W], rest[W], max_torque[W], max_momentum[W];
static slewkit_slew slew;

static void state_at(slewkit_real t, double h[W], double w[3])
{
    slewkit_real sampled[W];
    slewkit_sample(&slew, t, NULL, NULL, sampled);
    for (int j = 0; j < W; j++) h[j] = sampled[j];
    for (int i = 0; i < 3; i++) {
        w[i] = 0;
        for (int j = 0; j < W; j++) w[i] += to_rate[i][j] * (h[j] - rest[j]);
    }
}

static void turn(double q[4], const double v[3])
{
    const double angle = sqrt(v[0] * v[0] + v[1] * v[1] + v[2] * v[2]), c = cos(angle / 2);
    const double s = angle > 0 ? sin(angle / 2) / angle : 0, p[4] = {q[0], q[1], q[2], q[3]};
    q[3] = p[3] * c - s * (p[0] * v[0] + p[1] * v[1] + p[2] * v[2]);
    for (int i = 0, j = 1, k = 2; i < 3; i++, j = (j + 1) % 3, k = (k + 1) % 3)
        q[i] = p[i] * c + s * (p[3] * v[i] + p[j] * v[k] - p[k] * v[j]);
}

/* `out` takes the attitude, and the peaks of torque, momentum and rate. */
static void replay(double out[7])
{
    for (int piece = 0; piece < slew.intervals; piece++) {
        const double from = slew.times[piece], step = slew.times[piece + 1] - from;
        const slewkit_real early = (slewkit_real)(from + step * (0.5 - sqrt(3) / 6));
        const slewkit_real late = (slewkit_real)(from + step * (0.5 + sqrt(3) / 6));
        double h[2][W], w[2][3], v[3];
        state_at(early, h[0], w[0]);
        state_at(late, h[1], w[1]);
        for (int i = 0, j = 1, k = 2; i < 3; i++, j = (j + 1) % 3, k = (k + 1) % 3)
            v[i] = step * (w[0][i] + w[1][i]) / 2 +
                   step * step * sqrt(3) / 12 * (w[0][j] * w[1][k] - w[0][k] * w[1][j]);
        turn(out, v);
        out[6] = fmax(out[6], sqrt(w[0][0] * w[0][0] + w[0][1] * w[0][1] + w[0][2] * w[0][2]));
        for (int j = 0; j < W; j++) out[5] = fmax(out[5], fabs(h[0][j]) / max_momentum[j]);
    }
    /* Torque is differenced over steps that are long enough for single precision. */
    double before[W], after[W], w[3];
    slewkit_real then = 0;
    state_at(0, before, w);
    for (int i = 1; i <= 200 && slew.intervals; i++) {
        const slewkit_real now = (slewkit_real)(slewkit_duration(&slew) * (i / 200.0));
        state_at(now, after, w);
        for (int j = 0; j < W; j++) {
            out[4] = fmax(out[4], fabs(after[j] - before[j]) / (now - then) / max_torque[j]);
            before[j] = after[j];
        }
        then = now;
    }
}

int main(void)
{
    double request[11]; /* the start, then a goal and 0, 0, 0 or two directions and 1 */
    if (!(fread(to_rate, sizeof to_rate, 1, stdin) && fread(rest, sizeof rest, 1, stdin) &&
          fread(max_torque, sizeof rest, 1, stdin) && fread(max_momentum, sizeof rest, 1, stdin)))
        return 1;
    while (fread(request, sizeof request, 1, stdin)) {
        slewkit_real given[10], end[4];
        double out[13] = {0};
        for (int i = 0; i < 10; i++) given[i] = (slewkit_real)request[i];
        out[0] = request[10] ? slewkit_plan_pointing(&slew, given, given + 4, given + 7, NULL)
                             : slewkit_plan(&slew, given, given + 4);
        out[1] = slewkit_duration(&slew);
        slewkit_sample(&slew, slewkit_duration(&slew), end, NULL, NULL);
        for (int i = 0; i < 4; i++) out[2 + i] = end[i], out[6 + i] = request[i];
        replay(out + 6);
        fwrite(out, sizeof out, 1, stdout);
    }
    return 0;
}
"""


class Plans(NamedTuple):
    """What the C planner gave, a row for each goal."""

    status: Array
    duration: Array
    miss: Array  # rad, of the plan's own end or of its replay, whichever is worse
    use: Array  # the peak fraction of any limit


class Replayer:
    """The program above, built with the library in `folder`."""

    def __init__(self, folder: Path, craft: Spacecraft, flags: Sequence[str] = ()) -> None:
        self.craft, self.program = craft, folder / "replay"
        command = ["cc", "-std=c99", "-O1", *flags, f"-I{folder}", *sorted(folder.glob("*.c"))]
        command += ["-x", "c", "-", "-o", self.program, "-lm"]
        subprocess.run(list(map(str, command)), input=_REPLAY, text=True, check=True)

    def attitudes(self, starts: Rotation, goals: Rotation) -> Plans:
        """The plan from each start to its goal."""
        rows = self._run(np.hstack([starts.as_quat(), goals.as_quat(), np.zeros((len(goals), 3))]))
        return self._plans(rows, [(end.inv() * goals).magnitude() for end in _ends(rows)])

    def pointings(self, starts: Rotation, points: Array, ats: Array) -> Plans:
        """The plan from each start that puts its unit body vector on its direction."""
        rows = self._run(np.hstack([starts.as_quat(), points, ats, np.ones((len(ats), 1))]))
        misses = [np.linalg.norm(end.apply(points) - ats, axis=1) for end in _ends(rows)]
        return self._plans(rows, misses)

    def _run(self, requests: Array) -> Array:
        craft = self.craft
        to_rate = -np.linalg.solve(craft.inertia, craft.wheel_axes)
        parts = to_rate, craft.wheel_momentum, craft.max_torque, craft.max_momentum, requests
        given = b"".join(np.ascontiguousarray(part).tobytes() for part in parts)
        done = subprocess.run([self.program], input=given, stdout=subprocess.PIPE, check=True)
        return np.frombuffer(done.stdout).reshape(len(requests), -1).copy()

    def _plans(self, rows: Array, misses: list[Array]) -> Plans:
        uses = rows[:, 10:] / (1.0, 1.0, self.craft.max_rate or np.inf)
        return Plans(rows[:, 0], rows[:, 1], np.max(misses, axis=0), uses.max(axis=1))


def _ends(rows: Array) -> list[Rotation]:
    return [Rotation.from_quat(rows[:, 2:6]), Rotation.from_quat(rows[:, 6:10])]


def degenerate_goals(frame: Array, count: int, seed: int) -> Rotation:
    """Goals on and beside the planes where formulas are singular, from tiny to half-turns.

    `frame` has the axes of those planes as its columns.
    """
    generator = np.random.default_rng(seed)
    parts = generator.normal(size=(count, 4))
    kind = generator.integers(0, 3, (count, 4))
    parts *= np.choose(kind, [1.0, 0.0, 10 ** generator.uniform(-12, 0, (count, 4))])
    parts[~parts.any(axis=1), 3] = 1
    parts[:, :3] = parts[:, :3] @ frame.T
    return Rotation.from_quat(parts)
