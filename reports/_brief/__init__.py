"""The answer in plain words, with its main tables: shared by the terminal and the reports."""

from collections.abc import Callable

from .._blocks import Brief, Data
from ._designs import optimization_brief, ranking_brief
from ._measures import analysis_brief, simulation_brief
from ._sweep import sweep_brief
from ._verdicts import validation_brief

BRIEFS: dict[str, Callable[[Data], Brief]] = {
    "analyze": analysis_brief,
    "simulate": simulation_brief,
    "validate": validation_brief,
    "sweep": sweep_brief,
    "optimize": optimization_brief,
    "rerank": ranking_brief,
    "study": ranking_brief,
}
