"""Formulas against simulation: verdicts, sweeps, rankings and studies."""

from ._ranking._result import Ranking
from ._rerank import rerank
from ._study import Study, study
from ._sweep import Sweep, sweep
from ._validate import Validation, validate

__all__ = ["Ranking", "Study", "Sweep", "Validation", "rerank", "study", "sweep", "validate"]
