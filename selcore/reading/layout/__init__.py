"""From a file's cells to a long table."""
