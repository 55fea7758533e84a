"""Basilisk, set up as our peer: a rigid hub with balanced wheels, and no gravity."""

from __future__ import annotations

import time
from pathlib import Path
from typing import Any

import numpy as np
from Basilisk.architecture import bskLogging, messaging
from Basilisk.fswAlgorithms import (
    attTrackingError,
    inertial3D,
    mrpFeedback,
    rwMotorTorque,
    waypointReference,
)
from Basilisk.simulation import reactionWheelStateEffector, simpleNav, spacecraft
from Basilisk.utilities import SimulationBaseClass, macros, simIncludeRW
from scipy.spatial.transform import Rotation

from guidance import Spacecraft
from guidance.base.checks import Array

bskLogging.setDefaultLogLevel(bskLogging.BSK_WARNING)


class Simulation:
    """One task at a fixed step. It keeps its modules alive, as Basilisk needs."""

    def __init__(self, step: float) -> None:
        self.step = step
        self.base = SimulationBaseClass.SimBaseClass()
        process = self.base.CreateNewProcess("process")
        process.addTask(self.base.CreateNewTask("task", macros.sec2nano(step)))

    def add(self, model: Any, priority: int = -1) -> Any:
        """Add `model` to the task."""
        self.base.AddModelToTask("task", model, priority)
        return model

    def run_to(self, t: float) -> None:
        """Advance to `t` seconds."""
        self.base.ConfigureStopTime(macros.sec2nano(t))
        self.base.ExecuteSimulation()

    def add_vehicle(self, craft: Spacecraft, rate: Array) -> None:
        """The hub's inertia includes the wheels', as ours does. Wheel speeds are in RPM."""
        self.vehicle = spacecraft.Spacecraft()
        self.vehicle.hub.mHub = 10.0
        self.vehicle.hub.IHubPntBc_B = craft.inertia.tolist()
        self.vehicle.hub.omega_BN_BInit = [[w] for w in rate]
        self.factory = simIncludeRW.rwFactory()
        for wheel in craft.wheels:
            self.factory.create(
                "custom",
                wheel.axis.tolist(),
                Js=wheel.spin_inertia,
                Omega=wheel.momentum / wheel.spin_inertia / macros.RPM,
                Omega_max=wheel.max_momentum / wheel.spin_inertia / macros.RPM,
                u_max=wheel.max_torque,
            )
        self.wheels = reactionWheelStateEffector.ReactionWheelStateEffector()
        self.factory.addToSpacecraft("wheels", self.wheels, self.vehicle)
        self.add(self.wheels, 2)
        self.add(self.vehicle, 1)


def open_loop(craft: Spacecraft, rate: Array, torques: Array, hold: float, step: float) -> Rotation:
    """The attitude after each row of `torques` has been held for `hold` seconds."""
    sim = Simulation(step)
    sim.add_vehicle(craft, rate)
    payload, message = messaging.ArrayMotorTorqueMsgPayload(), messaging.ArrayMotorTorqueMsg()
    sim.wheels.rwMotorCmdInMsg.subscribeTo(message.write(payload))
    sim.base.InitializeSimulation()
    sim.run_to(0.0)
    attitudes = []
    for count, row in enumerate(torques, 1):
        # The wheels run before the hub, so a command acts over the step that ends next.
        payload.motorTorque = row.tolist()
        message.write(payload)
        sim.run_to(count * hold)
        attitudes.append(sim.vehicle.scStateOutMsg.read().sigma_BN)
    return Rotation.from_mrp(attitudes)


def closed_loop_step_time(craft: Spacecraft, step: float, steps: int) -> float:
    """Seconds for one step of MRP feedback toward a fixed attitude, with its set-up."""
    began, sim = time.perf_counter(), Simulation(step)
    sim.add_vehicle(craft, np.zeros(3))
    navigation, goal = sim.add(simpleNav.SimpleNav()), sim.add(inertial3D.inertial3D())
    navigation.scStateInMsg.subscribeTo(sim.vehicle.scStateOutMsg)
    goal.sigma_R0N = [0.1, 0.2, 0.0]
    error = sim.add(attTrackingError.attTrackingError())
    error.attNavInMsg.subscribeTo(navigation.attOutMsg)
    error.attRefInMsg.subscribeTo(goal.attRefOutMsg)
    configuration = messaging.VehicleConfigMsgPayload()
    configuration.ISCPntB_B = craft.inertia.ravel().tolist()
    vehicle, wheels = (
        messaging.VehicleConfigMsg().write(configuration),
        sim.factory.getConfigMessage(),
    )
    law = sim.add(mrpFeedback.mrpFeedback())
    law.K, law.P, law.Ki = 1e-3, 5e-3, -1
    law.guidInMsg.subscribeTo(error.attGuidOutMsg)
    law.vehConfigInMsg.subscribeTo(vehicle)
    law.rwParamsInMsg.subscribeTo(wheels)
    law.rwSpeedsInMsg.subscribeTo(sim.wheels.rwSpeedOutMsg)
    motors = sim.add(rwMotorTorque.rwMotorTorque())
    motors.controlAxes_B = [1, 0, 0, 0, 1, 0, 0, 0, 0]
    motors.rwParamsInMsg.subscribeTo(wheels)
    motors.vehControlInMsg.subscribeTo(law.cmdTorqueOutMsg)
    sim.wheels.rwMotorCmdInMsg.subscribeTo(motors.rwMotorTorqueOutMsg)
    sim.base.InitializeSimulation()
    sim.run_to(step * steps)
    return (time.perf_counter() - began) / steps


def read_waypoints(path: Path, step: float, duration: float) -> tuple[Array, Rotation, Array]:
    """Times, attitudes and inertial rates, as `waypointReference` gives them by its defaults."""
    sim = Simulation(step)
    reader = sim.add(waypointReference.WaypointReference())
    reader.dataFileName = str(path)
    log = sim.add(reader.attRefOutMsg.recorder())
    sim.base.InitializeSimulation()
    sim.run_to(duration)
    return log.times() * 1e-9, Rotation.from_mrp(log.sigma_RN), log.omega_RN_N
