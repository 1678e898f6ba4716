"""Queueing formulas, and the optimizers that search over them."""

from ._analyze import Analysis, analyze

__all__ = ["Analysis", "analyze"]
