"""Model files that ship with the package."""

from ._catalog import names, text

__all__ = ["names", "text"]
