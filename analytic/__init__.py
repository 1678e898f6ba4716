"""Queueing formulas, and the optimizers that search over them."""

from ._analyze import Analysis, analyze
from ._optimize import Optimization, optimize
from ._single._queues import mg1k, mmck, smith_capacity, smith_loss

__all__ = [
    "Analysis",
    "Optimization",
    "analyze",
    "mg1k",
    "mmck",
    "optimize",
    "smith_capacity",
    "smith_loss",
]
