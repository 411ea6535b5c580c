"""From files to one long table."""
