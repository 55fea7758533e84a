"""Builds programs with the generated C for a Cortex-M, and runs them in QEMU."""

from __future__ import annotations

import shutil
import subprocess
from pathlib import Path
from typing import NamedTuple

from guidance.base.checks import Array
from tracking.onboard.precision import Precision

TOOLS = ("make", "arm-none-eabi-gcc", "arm-none-eabi-size", "qemu-system-arm")
PACKAGES = "gcc-arm-none-eabi, libnewlib-arm-none-eabi and qemu-system-arm"


class Core(NamedTuple):
    """A processor, and a board of QEMU's that has it."""

    name: str
    board: str
    flags: tuple[str, ...]


M4F = Core("M4F", "mps2-an386", ("-mcpu=cortex-m4", "-mfpu=fpv4-sp-d16"))
M7 = Core("M7", "mps2-an500", ("-mcpu=cortex-m7", "-mfpu=fpv5-d16"))

_START = r"""
#include <stdlib.h>
void _start(void);
static void reset(void)
{
    *(volatile unsigned *)0xE000ED88 |= 0xF << 20; /* switch the floating-point unit on */
    __asm__ volatile("dsb; isb");
    _start();
}
static void fault(void) { _Exit(99); }
__attribute__((section(".vectors"), used))
static void (*const vectors[])(void) = {(void (*)(void))0x20400000, reset, fault, fault};
"""

# With -icount the board's timer runs at a fixed number of ticks an instruction, which a loop of
# known length measures. The stack is painted before each call, and read back after it.
_GAUGES = r"""
#include <math.h>
#include <stdio.h>
#include "slewkit.h"

#define TIMER ((volatile unsigned *)0x40000000)
#define PAINTED 8192
static double ticks_each;
static slewkit_slew slew;
static const slewkit_real start[4] = {0, 0, 0, 1};

static void start_gauges(void)
{
    unsigned count = 1000000;
    TIMER[2] = ~0u, TIMER[1] = ~0u, TIMER[0] = 1;
    __asm__ volatile("1: subs %0, #1; bne 1b" : "+r"(count) : : "cc");
    ticks_each = ~TIMER[1] / 2e6;
}

#define MEASURE(label, call) do {                                                   \
    volatile unsigned *top;                                                         \
    __asm__ volatile("mov %0, sp" : "=r"(top));                                     \
    int deepest = PAINTED;                                                          \
    for (int word = 1; word <= PAINTED; word++) top[-word] = 0xC0FFEE;              \
    TIMER[1] = ~0u;                                                                 \
    const int status = (call);                                                      \
    const unsigned ticks = ~TIMER[1];                                               \
    while (top[-deepest] == 0xC0FFEE) deepest--;                                    \
    printf("%s %d %.0f %d\n", label, status, ticks / ticks_each, 4 * deepest);      \
} while (0)
"""


_PLANNING = r"""
int main(void)
{
    const slewkit_real point[3] = {0.36, 0.48, 0.8};
    slewkit_real q[4], rate[3], h[SLEWKIT_WHEELS];
    start_gauges();
    printf("size 0 %u 0\n", (unsigned)sizeof slew);
    for (unsigned i = 0; i < sizeof goals / sizeof goals[0]; i++) {
        MEASURE("plan", slewkit_plan(&slew, start, goals[i]));
        MEASURE("sample", (slewkit_sample(&slew, slewkit_duration(&slew) / 3, q, rate, h), 0));
        MEASURE("pointing", slewkit_plan_pointing(&slew, goals[i], point, point, NULL));
    }
    return 0;
}
"""

# The law has no branches to speak of, so any field will do, and readings that are on the plan.
_TRACKING = r"""
static slewkit_gains gains;
static slewkit_memory memory;
static slewkit_ambient ahead[SLEWKIT_AT_LEAST_ONE(SLEWKIT_AHEAD_ROWS)];

int main(void)
{
    const slewkit_real goal[4] = {0.1, -0.7, 0.7, 0.1};
    slewkit_readings readings = {.field = {1e-5, 2e-5, -2e-5}};
    slewkit_command command;
    for (int i = 0; i < SLEWKIT_AHEAD_ROWS; i++) {
        const double angle = 1.1e-3 * SLEWKIT_AHEAD_STEP * i;
        ahead[i] = (slewkit_ambient){{7e6 * cos(angle), 0, 7e6 * sin(angle)},
                                     {3e-5 * sin(2 * angle), 4e-6, 3e-5 * cos(2 * angle)}};
    }
    start_gauges();
    printf("size 0 %u 0\n", (unsigned)(sizeof slew + sizeof gains + sizeof memory));
    MEASURE("plan", slewkit_plan_with_margins(&slew, start, goal, &slewkit_flight_margins));
    MEASURE("prepare", slewkit_prepare(&gains, &slew, 0, ahead));
    for (int i = 0; i * SLEWKIT_PERIOD < 3 * slewkit_duration(&slew); i++) {
        const slewkit_real t = i * SLEWKIT_PERIOD;
        slewkit_sample(&slew, t, readings.q_xyzw, readings.rate, readings.wheel_momentum);
        MEASURE(i == 10 ? "usual" : "step",
                slewkit_control(&memory, &gains, &slew, t, &readings, &command));
    }
    return 0;
}
"""
_PLANNER_CALLS = ("slewkit_plan", "slewkit_plan_pointing", "slewkit_sample")


class Cost(NamedTuple):
    """The worst of some calls."""

    amount: int  # instructions; under the label "size", the bytes that the caller owns
    stack: int  # bytes


def available() -> bool:
    """Whether the cross-compiler and the emulator are there."""
    return all(shutil.which(tool) for tool in TOOLS)


class Board:
    """The library in `folder`, built for `core` by its own Makefile."""

    def __init__(self, folder: Path, core: Core) -> None:
        self.folder, self.core = folder, core
        self.flags = ["-O2", "-mthumb", "-mfloat-abi=hard", *core.flags, "-ffunction-sections"]
        tools = ["CC=arm-none-eabi-gcc", "AR=arm-none-eabi-ar", f"CFLAGS={' '.join(self.flags)}"]
        self._call(["make", "-s", "-B", *tools])
        (folder / "build/start.c").write_text(_START)

    def _call(self, command: list[str]) -> str:
        done = subprocess.run(
            command, cwd=self.folder, stdin=subprocess.DEVNULL, capture_output=True, text=True
        )
        if done.returncode:
            raise RuntimeError(f"{command[0]} gave {done.returncode}: {done.stdout}{done.stderr}")
        return done.stdout

    def _link(self, *arguments: str) -> str:
        library = ["build/libslewkit.a", "-lm", "-o", "build/program"]
        self._call(["arm-none-eabi-gcc", *self.flags, "-I.", *arguments, *library])
        return "build/program"

    def run(self, source: str) -> str:
        """What the program in the file `source` prints. It must exit with 0."""
        placed = ["--specs=rdimon.specs", "-Wl,--section-start=.vectors=0"]
        program = self._link(source, "build/start.c", *placed)
        emulator = ["qemu-system-arm", "-M", self.core.board, "-nographic", "-nic", "none"]
        emulator += ["-semihosting-config", "enable=on,target=native", "-icount", "shift=6"]
        return self._call([*emulator, "-kernel", program])

    def costs(self, program: str) -> dict[str, Cost]:
        """The worst cost under each label, of a `program` that uses the gauges."""
        (self.folder / "build/measured.c").write_text(_GAUGES + program)
        worst: dict[str, Cost] = {}
        for line in self.run("build/measured.c").splitlines():
            label, status, *figures = line.split()
            if int(status):
                raise RuntimeError(f"{label} failed with status {status}")
            worst[label] = Cost(*map(max, worst.get(label, (0, 0)), map(int, figures)))
        return worst

    def footprint(self, *calls: str) -> tuple[int, int]:
        """Bytes of flash and of static RAM for these `calls`, with all that they take from libm."""
        kept = [f"-Wl,--undefined={call}" for call in calls]
        program = self._link("-nostartfiles", "-Wl,--gc-sections", f"-Wl,-e,{calls[0]}", *kept)
        text, data, bss = map(
            int, self._call(["arm-none-eabi-size", program]).splitlines()[1].split()[:3]
        )
        return text + data, data + bss


def _figures(board: Board, program: str, labels: list[str], *calls: str) -> list[int]:
    costs = board.costs(program)
    stack, (flash, static) = max(cost.stack for cost in costs.values()), board.footprint(*calls)
    return [
        *(costs[label].amount for label in labels),
        stack,
        flash,
        static + stack + costs["size"].amount,
    ]


def planner_figures(board: Board, goals: Array, precision: Precision) -> list[int]:
    """The worst instructions to plan, to point and to sample; then stack, flash and all RAM."""
    program = precision.array("goals", goals) + _PLANNING
    return _figures(board, program, ["plan", "pointing", "sample"], *_PLANNER_CALLS)


def tracker_figures(board: Board) -> list[int]:
    """Instructions to prepare, for a usual step and for the worst; then stack, flash and all RAM.

    The last three take in the planner.
    """
    calls = (*_PLANNER_CALLS, "slewkit_prepare", "slewkit_control")
    return _figures(board, _TRACKING, ["prepare", "usual", "step"], *calls)
