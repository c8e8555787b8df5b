"""The settings of the repair of tracks."""

from napari_rodent_vision.core.settings import Group, setting


class Repair(Group):
    """Whether a tracker's slips are mended before anything is measured."""

    repair: bool = setting(
        True,
        "Repair the tracks",
        "Mends swapped names, jumps, stalls, points that are written as 0, 0 or -1, and short gaps.",
        basic=True,
    )
