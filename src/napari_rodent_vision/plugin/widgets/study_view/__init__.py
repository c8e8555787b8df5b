"""The parts of the study's window."""
