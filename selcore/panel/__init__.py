"""From a long table and a model's terms to a Panel."""
