"""The spot check: random questions about results, which a person answers one at a time."""
