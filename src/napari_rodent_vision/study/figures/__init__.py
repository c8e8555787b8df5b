"""A study's figures, each with its caption and the table of its data."""
