"""The things that act on the body. Each has a file of its own, and a line in one of these lists."""

from guidance.model.effectors.disturbances import GravityGradient, ResidualDipole, Surfaces
from guidance.model.effectors.magnetorquers import Magnetorquers
from guidance.model.effectors.thrusters import Thrusters
from guidance.model.effectors.wheels import Wheels

ACTUATORS = (Wheels, Magnetorquers, Thrusters)
DISTURBANCES = (ResidualDipole, GravityGradient, Surfaces)
