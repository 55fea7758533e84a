"""Pointing one body axis with two wheels, at any roll.

The wheels give any rate in their plane, and momentum sets the rate about the third axis p₃. Where
the boresight b has a good part along p₃, a turn about b takes that rate up, and the boresight is
held exactly. Where b lies near the plane, rolling moves momentum onto or off p₃, and so steers it.
"""

from __future__ import annotations

import math

import casadi as ca

from guidance.base import symbolic
from guidance.base.symbolic import Symbol, clip, constant
from tracking.fsw.laws.interface import Sensed, Setpoint, attitude_error
from tracking.fsw.laws.wheels import Wheels

# A roll takes up the third axis's rate if the cosine from that axis to the boresight is above this.
# Down to the second cosine it does, if the wheels can give the faster roll that this takes.
ROLLS, _SLOWLY = 0.3, 0.1
# Above this cosine it does so safely during a slew too. Below it, the roll would run away.
ALONG = 0.97
# Momentum that could turn the body faster than this, in rad/s, is worth steering with.
_STEERS = 5e-5
_DAMPING = 0.9


def swing(error: Symbol, boresight: Symbol) -> Symbol:
    """The error quaternion without its roll about `boresight`. None or zero leaves it whole."""
    if boresight is None:
        return error
    along = ca.dot(error[:3], boresight)
    size = ca.sqrt(along**2 + error[3] ** 2 + 1e-30)
    unroll = ca.vertcat(-along * boresight, error[3] + 1e-15) / size
    return symbolic.quaternion_product(unroll, error)


class Boresight:
    """The acceleration in the wheels' plane that keeps the boresight on the reference's."""

    def __init__(self, wheels: Wheels, bandwidth: float) -> None:
        self.wheels, self.bandwidth = wheels, bandwidth
        self.third = constant(wheels.frame[:, 2])
        # The rate about p₃ for each unit of momentum.
        self.response = constant(wheels.inverse_inertia @ wheels.frame[:, 2])
        self.roll_rate = min(wheels.rate, math.sqrt(wheels.acceleration)) / 2
        self.steers = max(_STEERS, 5 * wheels.known.settings.noise_levels.rate)

    def cosine(self, target: Setpoint) -> Symbol:
        """Of the angle from the boresight to p₃, without its sign. Zero for a whole attitude."""
        return ca.fabs(ca.dot(self.third, target.boresight))

    def always(self, target: Setpoint) -> Symbol:
        """Whether the roll may go whatever the state."""
        in_slews = not self.wheels.known.course.cones_need_roll
        return (self.cosine(target) > ALONG) * ca.fmax(target.holding, in_slews)

    def rolls(self, target: Setpoint, momentum_B: Symbol) -> Symbol:
        """Whether a roll can take up the rate about p₃."""
        fastest = ca.norm_2(self.response) * ca.norm_2(momentum_B)
        return self.cosine(target) > ca.fmin(ca.fmax(fastest / self.roll_rate, _SLOWLY), ROLLS)

    def leverage(self, target: Setpoint, momentum_B: Symbol) -> Symbol:
        """By how much the rate about p₃ changes with each radian of roll."""
        return ca.dot(self.response, ca.cross(momentum_B, target.boresight))

    def reach(self, target: Setpoint, momentum_B: Symbol) -> Symbol:
        """The most by which any roll changes the rate about p₃."""
        b = target.boresight
        return ca.norm_2(ca.cross(self.response, b)) * ca.norm_2(ca.cross(momentum_B, b))

    def acceleration(
        self, sensed: Sensed, target: Setpoint, momentum_B: Symbol, torque_B: Symbol = 0
    ) -> Symbol:
        """In P. `torque_B` is the external torque."""
        wheels, b = self.wheels, target.boresight
        error = attitude_error(sensed.q_IB, target.q_ID)
        turn = 2 * swing(error, b)[:3]
        wanted = wheels.closing(sensed, target, turn, self.bandwidth, _DAMPING)
        along = ca.dot(self.third, b)
        missing = ca.dot(self.third, wheels.coasting(sensed, torque_B) - wanted)
        rolling = missing / ca.copysign(ca.fmax(ca.fabs(along), _SLOWLY), along)

        slip = wheels.slip(sensed, target)
        reach, leverage = self.reach(target, momentum_B), self.leverage(target, momentum_B)
        # Off the plane, a roll first moves the boresight the wrong way, which limits the pace.
        pace = ca.fmin(self.bandwidth / 4, reach / (2 * ca.fabs(along) + 1e-3))
        closing = clip(ca.fmin(pace / 3, 3 * reach) * ca.dot(self.third, turn), reach / 2)
        leverage = ca.copysign(ca.fmax(ca.fabs(leverage), 0.3 * reach + 1e-30), leverage)
        roll_rate = clip(-pace * (ca.dot(self.third, slip) + closing) / leverage, self.roll_rate)
        steering = 2 * _DAMPING * self.bandwidth * roll_rate
        about = ca.if_else(self.rolls(target, momentum_B), rolling, steering)
        return wheels.in_frame(wanted + b * about)[:2]
