"""The recording or the picture that is annotated."""

from dataclasses import dataclass
from pathlib import Path

from napari_rodent_vision.annotation.presets import PRESETS, Preset
from napari_rodent_vision.data.figures import Page


@dataclass(frozen=True)
class Subject:
    """What annotations must fit.

    Attributes
    ----------
    file : Path
        Its stem names the pages.
    shape : (rows, columns) or None
        Tracks without their video have none.
    frame_count : int or None
        A picture has none.
    preset_name : str
        The entry in `PRESETS` that says which classes are marked.
    """

    file: Path
    shape: tuple[int, ...] | None
    frame_count: int | None
    preset_name: str

    @property
    def is_picture(self) -> bool:
        """Whether it is one picture, and no recording with frames."""
        return self.frame_count is None

    @property
    def preset(self) -> Preset:
        """The classes that are marked."""
        return PRESETS[self.preset_name]

    def page(self, frame: int | None = None) -> Page:
        """Return a blank page for one of its frames, or for the picture."""
        return Page(self.file.stem, frame, self.shape)
