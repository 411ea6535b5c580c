"""The test that holds for any grouping: the best separations in resampled data without groups."""
