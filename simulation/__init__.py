"""Discrete-event simulation, and the analysis of its output."""

from ._deadlock import DeadlockError
from ._estimate import Estimate
from ._simulate import simulate
from ._simulation import Simulation

__all__ = ["DeadlockError", "Estimate", "Simulation", "simulate"]
