"""Time: from labels to periods, and from periods to a grid of equal steps."""
