"""Selective inference for groups of panel units."""
