"""One analysis as the user states it: its settings, and the ways to save and share them."""
