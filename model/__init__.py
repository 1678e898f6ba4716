"""What a network is, and the files that describe one."""

from ._errors import InputError
from ._load import load
from ._network import Network

__all__ = ["InputError", "Network", "load"]
