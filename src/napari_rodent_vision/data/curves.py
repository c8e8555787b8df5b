"""What an analysis measures along an axis, such as a joint's angle over the step cycle."""

from dataclasses import dataclass

from napari_rodent_vision.data.parameter import Parameters

CURVE_COLUMNS = ["curve", "unit", "x_unit", "x", "value"]  # of what `Result.curves` returns


@dataclass(frozen=True)
class Curves:
    """The curves of an analysis. Each of the `parameters` is one, and `axis` is the words for their x.

    One that `is_cyclic` runs through 100 % of a cycle, and ends where it began. Any other is 0 beyond its last point.
    """

    parameters: Parameters
    axis: str
    is_cyclic: bool = False
