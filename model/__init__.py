"""What a network is, and the files that describe one."""

from ._errors import InputError
from ._network import Network

__all__ = ["InputError", "Network"]
