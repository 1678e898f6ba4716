"""Discrete-event simulation, and the analysis of its output."""
