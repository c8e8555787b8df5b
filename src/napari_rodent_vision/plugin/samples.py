"""File > Open Sample."""

from napari_rodent_vision.plugin import readers
from napari_rodent_vision.samples import sample_path


def footprints() -> list[readers.LayerData]:
    return readers.read_video(sample_path("footprints"))


def walkway() -> list[readers.LayerData]:
    return readers.read_video(sample_path("walkway"))


def limb() -> list[readers.LayerData]:
    return readers.read_video(sample_path("limb"))


def tracks() -> list[readers.LayerData]:
    return readers.read_tracks(sample_path("tracks"))


def network() -> list[readers.LayerData]:
    return readers.read_stack(sample_path("network"))
