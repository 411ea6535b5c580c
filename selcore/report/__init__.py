"""Figures, tables, sentences and exports, as pure functions."""
