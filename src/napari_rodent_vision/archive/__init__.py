"""A gait result as a file for an archive."""
