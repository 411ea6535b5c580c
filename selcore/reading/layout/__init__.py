"""From a table in any layout to a long table."""
