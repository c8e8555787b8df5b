"""What a model's user is told while it runs. Importing this needs no torch."""


class GpuWarning(RuntimeWarning):
    """The GPU does not work, so the CPU runs the model."""
