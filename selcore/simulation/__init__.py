"""Simulated panels, and Monte Carlo studies over them."""
