"""From files to a long table, and from the table to a Panel."""
