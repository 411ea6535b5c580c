"""From text to numbers, units and countries."""
