"""Fly slewkit's default law inside Basilisk, on Basilisk's own wheels, rods, orbit and field.

Run it with `pip install bsk`, then `python examples/inside_basilisk.py`.

The case is the bundled `orbit`. The law is told IGRF and a wrong residual dipole, while Basilisk
gives it a tilted dipole field that does not turn with the Earth.
"""

from __future__ import annotations

import numpy as np
from Basilisk.architecture import bskLogging, messaging
from Basilisk.simulation import (
    GravityGradientEffector,
    MtbEffector,
    magneticFieldCenteredDipole,
    reactionWheelStateEffector,
    spacecraft,
)
from Basilisk.utilities import (
    SimulationBaseClass,
    macros,
    simIncludeGravBody,
    simIncludeRW,
    simSetPlanetEnvironment,
)
from scipy.spatial.transform import Rotation

import guidance
import tracking

TRUE_RESIDUAL_DIPOLE = np.array([0.04, -0.01, 0.03])  # A m²
SPIN_INERTIA = 5e-5  # kg m², of each wheel


class Bench:
    """A Basilisk simulation that is stepped from outside, as a test bench would be."""

    def __init__(self, plan: guidance.Trajectory, craft: guidance.Spacecraft, step: float) -> None:
        self.sim = SimulationBaseClass.SimBaseClass()
        task = self.sim.CreateNewTask("task", macros.sec2nano(step))
        self.sim.CreateNewProcess("process").addTask(task)
        self.body = spacecraft.Spacecraft()
        hub = self.body.hub
        hub.mHub, hub.IHubPntBc_B = 12.0, craft.inertia.tolist()
        hub.sigma_BNInit, hub.omega_BN_BInit = plan.attitude(0).as_mrp(), plan.rate(0)
        (hub.r_CN_NInit,), (hub.v_CN_NInit,) = plan.slew.surroundings.state(np.zeros(1))
        self.planets = simIncludeGravBody.gravBodyFactory()
        earth = self.planets.createEarth()
        earth.isCentralBody = True
        self.planets.addBodiesTo(self.body)
        self.gradient = GravityGradientEffector.GravityGradientEffector()
        self.gradient.addPlanetName(earth.planetName)
        self.body.addDynamicEffector(self.gradient)

        self.field = magneticFieldCenteredDipole.MagneticFieldCenteredDipole()
        simSetPlanetEnvironment.centeredDipoleMagField(self.field, "earth")
        self.field.addSpacecraftToModel(self.body.scStateOutMsg)
        self._add_wheels(craft)
        self._add_rods(craft)
        # Commands are read before the body moves, and the sensors after it has.
        for priority, model in enumerate([self.field, self.body, self.rods, self.wheels]):
            self.sim.AddModelToTask("task", model, priority)
        self.sim.InitializeSimulation()
        self.run_to(0.0)

    def _add_wheels(self, craft: guidance.Spacecraft) -> None:
        self.factory = simIncludeRW.rwFactory()
        for wheel in craft.wheels:
            self.factory.create(
                "custom",
                wheel.axis.tolist(),
                Js=SPIN_INERTIA,
                Omega=wheel.momentum / SPIN_INERTIA / macros.RPM,
                Omega_max=wheel.max_momentum / SPIN_INERTIA / macros.RPM,
                u_max=wheel.max_torque,
            )
        self.wheels = reactionWheelStateEffector.ReactionWheelStateEffector()
        self.factory.addToSpacecraft("wheels", self.wheels, self.body)
        self.torques = messaging.ArrayMotorTorqueMsg().write(messaging.ArrayMotorTorqueMsgPayload())
        self.wheels.rwMotorCmdInMsg.subscribeTo(self.torques)

    def _add_rods(self, craft: guidance.Spacecraft) -> None:
        """The residual dipole is three more rods, which are always on."""
        axes = [rod.axis for rod in craft.magnetorquers] + list(np.eye(3))
        layout = messaging.MTBArrayConfigMsgPayload()
        layout.numMTB, layout.GtMatrix_B = len(axes), np.transpose(axes).ravel().tolist()
        layout.maxMtbDipoles = [rod.max_dipole for rod in craft.magnetorquers] + [1.0] * 3
        self.layout = messaging.MTBArrayConfigMsg().write(layout)
        self.dipoles = messaging.MTBCmdMsg().write(messaging.MTBCmdMsgPayload())
        self.rods = MtbEffector.MtbEffector()
        self.rods.mtbParamsInMsg.subscribeTo(self.layout)
        self.rods.mtbCmdInMsg.subscribeTo(self.dipoles)
        self.rods.magInMsg.subscribeTo(self.field.envOutMsgs[0])
        self.body.addDynamicEffector(self.rods)

    def run_to(self, t: float) -> None:
        """Advance to `t` seconds."""
        self.sim.ConfigureStopTime(macros.sec2nano(t))
        self.sim.ExecuteSimulation()

    def observe(self, t: float) -> tracking.Observation:
        """What perfect sensors read."""
        state = self.body.scStateOutMsg.read()
        attitude = Rotation.from_mrp(state.sigma_BN)
        speeds = self.body.dynManager.getStateObject(self.wheels.nameOfReactionWheelOmegasState)
        field = attitude.apply(self.field.envOutMsgs[0].read().magField_N, inverse=True)
        momentum = SPIN_INERTIA * np.ravel(speeds.getState())
        return tracking.Observation(t, attitude, np.array(state.omega_BN_B), momentum, field)

    def command(self, torques: np.ndarray, dipoles: np.ndarray) -> None:
        """Hold these until the next command."""
        motors, rods = messaging.ArrayMotorTorqueMsgPayload(), messaging.MTBCmdMsgPayload()
        motors.motorTorque = torques.tolist()
        rods.mtbDipoleCmds = [*dipoles, *TRUE_RESIDUAL_DIPOLE]
        self.torques.write(motors)
        self.dipoles.write(rods)


def fly(duration: float = 5700.0) -> tuple[np.ndarray, np.ndarray, float]:
    """Times, the telescope's angle from its star in degrees, and the planned time of arrival."""
    bskLogging.setDefaultLogLevel(bskLogging.BSK_WARNING)
    case = guidance.parse_case(guidance.example("orbit"))
    controller = tracking.Controller(case)
    plan = controller.trajectory
    assert plan is not None
    bench = Bench(plan, case.spacecraft, controller.period)
    times, attitudes = np.arange(0, duration, controller.period), []
    for t in times:
        seen = bench.observe(t)
        bench.command(*controller(seen))
        bench.run_to(t + controller.period)
        attitudes.append(seen.attitude.as_quat())
    telescope = Rotation.from_quat(attitudes).apply([0, 0, -1])
    chord = np.linalg.norm(telescope - guidance.star(ra_deg=79.17, dec_deg=46.0), axis=1)
    return times, np.degrees(2 * np.arcsin(chord / 2)), plan.arrival


if __name__ == "__main__":
    times, errors, arrival = fly()
    print(f"The slew arrives at {arrival:.1f} s, {np.interp(arrival, times, errors):.4f}° off.")
    print(
        f"From then to {times[-1]:.0f} s the largest error is {errors[times > arrival].max():.4f}°."
    )
