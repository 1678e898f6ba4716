"""The compiled engine: an event loop for any network, and a recursion for those with no merge."""

from ._runs import start_runs

__all__ = ["start_runs"]
