"""File > Open Sample."""

from napari_rodent_vision.plugin import readers
from napari_rodent_vision.plugin.layers import LayerData
from napari_rodent_vision.samples import sample_path


def footprints() -> list[LayerData]:
    """Open the video of an open field, seen from below."""
    return readers.read_video(sample_path("footprints"))


def walkway() -> list[LayerData]:
    """Open the video of a backlit walkway."""
    return readers.read_video(sample_path("walkway"))


def limb() -> list[LayerData]:
    """Open the video of a marked limb."""
    return readers.read_video(sample_path("limb"))


def tracks() -> list[LayerData]:
    """Open the tracks of a limb's joints."""
    return readers.read_tracks(sample_path("tracks"))


def network() -> list[LayerData]:
    """Open the picture of a culture."""
    return readers.read_stack(sample_path("network"))
