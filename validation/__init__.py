"""Formulas against simulation: verdicts, sweeps, rankings and studies."""
