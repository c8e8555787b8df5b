"""What a model file says about itself. Reading it needs no torch.

The fields of both cards are a stored format.
"""

import json
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field, ValidationError
from safetensors import SafetensorError, safe_open

from napari_rodent_vision.errors import InputError, require_file
from napari_rodent_vision.io.text import check_version
from napari_rodent_vision.learning.settings import Channel

MODEL_FORMAT = 3  # adds `points`. A model without them is written as format 2, which earlier releases open
CARD_KEY = "rodent_vision"  # of the card in the file's header
_LEAST_ZOOM = 0.01
_MOST_ZOOM = 8

_WindowSide = Annotated[int, Field(ge=16, le=1024)]  # px
_Strides = tuple[Literal[4], Literal[8]] | tuple[Literal[8], Literal[16]]  # px


class PointsCard(BaseModel):
    """What a model that was taught by points knows of its lesson.

    Attributes
    ----------
    names
        The parts, or the kinds of cell.
    in_colour
        Whether it sees RGB, or grey.
    window, coarse_zoom
        Parts are looked for in a window of this (width, height) after the zoom, about the place that a first look at
        `coarse_zoom` finds.
    picture_size
        The (width, height) of the lesson's pictures, if they have one.
    turns_freely, along
        If the animal turns freely, the window follows its heading, which is told by where each part lies `along` it.
    flips
        The signs of x and y with which a picture may be flipped.
    mirror
        The part that each becomes in a mirror, if that is known.
    pictures
        The names of all that it has met.
    looks, texture
        What lay around the lesson's points, and what its whole micrographs were like, to tell another rig by.
    """

    names: list[str] = Field(min_length=1, max_length=500)
    in_colour: bool = False
    window: tuple[_WindowSide, _WindowSide] = (128, 128)
    coarse_zoom: float = Field(default=1.0, gt=0, le=_MOST_ZOOM)
    picture_size: tuple[int, int] | None = None
    turns_freely: bool = False
    texture: list[list[float]] = []
    along: list[float] = []
    flips: list[tuple[int, int]] = [(1, 1)]
    mirror: list[int] | None = None
    pictures: list[str] = []
    looks: list[list[float]] = []


class Card(BaseModel):
    """All that is needed to build a model and use it, and the record of its training.

    Attributes
    ----------
    zoom, um_per_px
        Pictures of this pixel size are resized by `zoom` for the model.
    size
        That of a usual cell or line in pixels, before the zoom.
    anchors, strides
        A detector's six usual (width, height) of a box, and the steps in pixels of its two maps.
    threshold
        The least score of a cell that counts as found.
    validated_on
        The names of the pictures that were kept out of training, and gave the `scores`.
    sha256
        The hash of the weights.
    """

    format_version: int = 2
    package_version: str = ""
    kind: str
    encoder: str
    channel: Channel = "grey"
    zoom: float = Field(1.0, ge=_LEAST_ZOOM, le=_MOST_ZOOM)
    um_per_px: float | None = Field(None, gt=0)
    size: float | None = None
    anchors: list[tuple[float, float]] = Field([], max_length=6)
    strides: _Strides = (8, 16)  # those of every format 1 file
    threshold: float = Field(0.5, gt=0, lt=1)
    points: PointsCard | None = None
    settings: dict[str, Any] = {}
    steps: int = 0
    scores: dict[str, float] = {}
    validated_on: list[str] = []
    warnings: list[str] = []
    sha256: str = ""

    @property
    def lesson(self) -> PointsCard:
        """The `points` of a model that is known to be taught by points."""
        assert self.points is not None
        return self.points

    def zoom_for(self, um_per_px: float | None) -> float:
        """Return the zoom that shows the model a picture of this pixel size at the scale it learned.

        >>> Card(kind="segmenter", encoder="small", zoom=0.5, um_per_px=1.0).zoom_for(2.0)
        1.0
        """
        zoom = self.zoom
        if um_per_px and self.um_per_px:
            zoom *= um_per_px / self.um_per_px
        if not _LEAST_ZOOM <= zoom <= _MOST_ZOOM:
            found = f"{um_per_px:g} µm, against {self.um_per_px:g} µm in training"
            raise InputError("a pixel size near the model's", found, "Check the scale, or train on these pictures.")
        return zoom


def damaged(path: Path) -> InputError:
    """Return the error for a file that is not a whole model."""
    found = f"that '{path.name}' is damaged, cut short or another kind of file"
    return InputError("a model from 'rodent-vision train'", found, "Copy it again, or train it again.")


def load_card(path: Path) -> Card:
    """Read the card of a model file, without its weights. A damaged file or a newer format is refused."""
    require_file(path, "a model file")
    try:
        with safe_open(path, "numpy") as file:
            header = file.metadata() or {}
            record = json.loads(header[CARD_KEY])
    except (SafetensorError, OSError, KeyError, ValueError, RecursionError) as error:
        raise damaged(path) from error
    if isinstance(record, dict):
        check_version(record, MODEL_FORMAT, path)
    try:
        return Card.model_validate(record)
    except ValidationError as error:
        raise damaged(path) from error


def tracker_card(path: Path) -> tuple[Card, PointsCard]:
    """Return the card of a model that finds named parts, and what it says of them. Any other model is refused."""
    card = load_card(path.expanduser())
    if card.kind != "points":
        remedy = "Choose another file, or make one with 'rodent-vision train points'."
        raise InputError("a model that was taught points", f"one of kind {card.kind} in '{path.name}'", remedy)
    if card.points is None:
        raise damaged(path)
    return card, card.points
