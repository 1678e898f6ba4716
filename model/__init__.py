"""What a network is, and the files that describe one."""

from ._errors import InputError
from ._formats._ciw import from_ciw, to_ciw
from ._load import load
from ._network import Network
from ._writers import save

__all__ = ["InputError", "Network", "from_ciw", "load", "save", "to_ciw"]
