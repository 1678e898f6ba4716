"""Stored results as HTML, Markdown and CSV."""
