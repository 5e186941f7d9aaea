"""The simulator: its world, scenarios and campaigns. The world shares no model with the controller."""

from .result import Simulation
from .simulation import simulate

__all__ = ["Simulation", "simulate"]
