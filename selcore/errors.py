"""The exception and the warning that selcore raises."""


class SelcoreError(ValueError):
    """A refusal. Its message names the column, unit, row or option at fault, and what to do."""


class SelcoreWarning(UserWarning):
    """The result stands, but something about it deserves attention."""
