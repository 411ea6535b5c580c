"""The follow-up questions, and the replications."""
