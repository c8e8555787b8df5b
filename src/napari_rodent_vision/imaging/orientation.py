"""How a file says that its stored pixels must be turned or mirrored to be shown."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Orientation:
    """The steps from a stored picture to the one that a player shows, in the order of the fields."""

    transposed: bool = False
    rows_reversed: bool = False
    columns_reversed: bool = False

    @classmethod
    def of_display_matrix(cls, matrix: np.ndarray) -> "Orientation":
        """Read a video's 3 x 3 display matrix, which takes a stored (x, y, 1) to the shown one."""
        (x_to_x, x_to_y), (y_to_x, y_to_y) = matrix[:2, :2].tolist()
        if abs(x_to_y) > abs(x_to_x):
            return cls(transposed=True, rows_reversed=x_to_y < 0, columns_reversed=y_to_x < 0)
        return cls(transposed=False, rows_reversed=y_to_y < 0, columns_reversed=x_to_x < 0)

    @classmethod
    def of_quarter_turns(cls, turns: int) -> "Orientation":
        """Return the orientation that turns a picture anticlockwise."""
        turns %= 4
        return cls(
            transposed=turns in (1, 3),
            rows_reversed=turns in (1, 2),
            columns_reversed=turns in (2, 3),
        )

    @classmethod
    def of_tiff_tag(cls, value: int) -> "Orientation":
        """Read the Orientation tag of a TIFF, which runs from 1 to 8."""
        return cls(
            transposed=value in (5, 6, 7, 8),
            rows_reversed=value in (3, 4, 7, 8),
            columns_reversed=value in (2, 3, 6, 7),
        )

    @property
    def is_as_stored(self) -> bool:
        """Whether the picture is shown unchanged."""
        return self == Orientation()

    def shown(self, picture: np.ndarray) -> np.ndarray:
        """Return a view of a stored picture, (rows, columns[, colours]), as it is shown."""
        if self.transposed:
            picture = picture.swapaxes(0, 1)
        if self.rows_reversed:
            picture = picture[::-1]
        if self.columns_reversed:
            picture = picture[:, ::-1]
        return picture
