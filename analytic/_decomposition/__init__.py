"""Decomposition of a finite network into one small Markov chain a station."""

from .._method import Method
from ._scope import refusal, seconds
from ._solution import evaluate, solve

METHOD = Method(
    name="decomposition",
    refusal=refusal,
    solve=solve,
    seconds=seconds,
    evaluate=evaluate,
)
