"""A network as boxes and arrows, placed for `templates/diagram.svg` to draw."""

from ._drawing import Drawing, diagram

__all__ = ["Drawing", "diagram"]
