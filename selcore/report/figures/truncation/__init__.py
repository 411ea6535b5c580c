"""The pictures of a conditional test: the moving slopes, above the truncation set."""
