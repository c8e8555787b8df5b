"""The sharing of one analysis among the processor's cores."""
