"""Where a crop lies in its frame."""

Corner = tuple[int, int]


def window(corner: Corner, shape: tuple[int, ...]) -> tuple[slice, slice]:
    """Return the slices that a crop covers in its frame."""
    return slice(corner[0], corner[0] + shape[0]), slice(corner[1], corner[1] + shape[1])
