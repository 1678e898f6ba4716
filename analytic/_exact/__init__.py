"""Exact answers: a closed form where there is one, and else the network's whole Markov chain."""

from .._method import Method
from ._solution import evaluate, refusal, seconds, solve

METHOD = Method(
    name="exact",
    summary="A closed form, or the Markov chain of the whole network.",
    refusal=refusal,
    solve=solve,
    seconds=seconds,
    evaluate=evaluate,
)
