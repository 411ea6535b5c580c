"""From a contrast to its truncation set, p-value and interval."""
