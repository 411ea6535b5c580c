"""What is partialled out before a unit's slopes are estimated."""
