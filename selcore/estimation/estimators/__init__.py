"""OLS, GLS and GMM, as linear maps from a unit's outcome to its slopes."""
