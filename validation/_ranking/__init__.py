"""Designs ranked by simulation, whoever proposed them."""
