"""Queueing formulas, and the optimizers that search over them."""

from ._analyze import Analysis, analyze
from ._optimize import Optimization, optimize

__all__ = ["Analysis", "Optimization", "analyze", "optimize"]
