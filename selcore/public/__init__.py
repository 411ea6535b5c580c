"""The results that users hold: those of `results/`, with their figures and exports as methods."""
