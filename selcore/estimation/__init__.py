"""From a Panel to each unit's slopes, metric and covariance."""
