"""Where a crop lies in its frame."""

Corner = tuple[int, int]  # the row and the column of a crop's top left pixel


def window(corner: Corner, shape: tuple[int, ...]) -> tuple[slice, slice]:
    """Return the rows and the columns that a crop of this `shape` covers in its frame.

    >>> window((10, 20), (3, 4))
    (slice(10, 13, None), slice(20, 24, None))
    """
    top, left = corner
    rows = slice(top, top + shape[0])
    columns = slice(left, left + shape[1])
    return rows, columns
