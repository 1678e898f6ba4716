"""Stored results as HTML, Markdown and CSV."""

from ._report import report

__all__ = ["report"]
