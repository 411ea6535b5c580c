"""The error models: whitening, and the covariance of the slopes."""
