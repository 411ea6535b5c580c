from tests.estimation.conftest import balanced, fitted, table  # noqa: F401
