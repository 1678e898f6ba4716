"""A study: optimize by formula, refine and rank by simulation, and validate the formula."""

from ._result import Study
from ._run import study

__all__ = ["Study", "study"]
