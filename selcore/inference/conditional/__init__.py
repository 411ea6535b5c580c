"""The tests that condition on the selection: truncation sets and their laws."""
