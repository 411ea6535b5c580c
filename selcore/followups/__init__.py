"""What a referee asks once the groups are found and tested."""
