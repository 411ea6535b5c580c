from tests.report.exports.conftest import (  # noqa: F401
    hostile,
    hostile_table,
    make_table_fixture,
    variant,
    variants,
)
