"""Finds the table in a text file or worksheet: its header, its rows of data, and what surrounds them."""
