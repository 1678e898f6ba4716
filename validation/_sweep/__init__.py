"""Each method's error over a grid of parameters, and what drives it."""

from ._result import Sweep
from ._run import sweep

__all__ = ["Sweep", "sweep"]
