"""Read a model file."""

from os import PathLike
from pathlib import Path

from ._network import Network


def load(path: str | PathLike[str]) -> Network:
    from ruamel.yaml import YAML

    return Network.from_dict(YAML(typ="safe", pure=True).load(Path(path).read_text()))
