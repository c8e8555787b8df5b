"""What a model file says about itself. Reading it needs no torch."""

import json
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field, ValidationError
from safetensors import SafetensorError, safe_open

from napari_rodent_vision.core.settings import Channel
from napari_rodent_vision.errors import InputError, require_file
from napari_rodent_vision.io.text import check_version

MODEL_FORMAT = 3  # adds `points`. A model without them is written as format 2, which earlier releases open
CARD_KEY = "rodent_vision"


class PointsCard(BaseModel):
    """What a model that was taught by points knows of its lesson.

    `names` are the parts, or the kinds of cell. `window` is the (width, height) in which parts are looked for after
    the zoom, about the place that a first look at `coarse_zoom` finds. `picture_size` is the (width, height) of the
    lesson's pictures, if they have one. `mirror` gives the part that each becomes in a mirror, if that is known.
    If the animal `turns_freely`, the window follows its heading, which is told by where each part lies `along` it.
    `looks` describe what lay around the lesson's points, and `texture` its whole micrographs, to tell another rig by.
    `pictures` names all that it has met.
    """

    names: list[str] = Field(min_length=1, max_length=500)
    in_colour: bool = False
    window: tuple[Annotated[int, Field(ge=16, le=1024)], Annotated[int, Field(ge=16, le=1024)]] = (128, 128)
    coarse_zoom: float = Field(default=1.0, gt=0, le=8)
    picture_size: tuple[int, int] | None = None
    turns_freely: bool = False
    texture: list[list[float]] = []
    along: list[float] = []
    flips: list[tuple[int, int]] = [(1, 1)]
    mirror: list[int] | None = None
    pictures: list[str] = []
    looks: list[list[float]] = []


class Card(BaseModel):
    """`zoom` resizes pictures of `um_per_px` for the model. `size` is a usual cell's or line's, before the zoom."""

    format_version: int = 2
    package_version: str = ""
    kind: str
    encoder: str
    channel: Channel = "grey"
    zoom: float = Field(1.0, ge=0.01, le=8)
    um_per_px: float | None = Field(None, gt=0)
    size: float | None = None
    anchors: list[tuple[float, float]] = Field([], max_length=6)
    strides: tuple[Literal[4], Literal[8]] | tuple[Literal[8], Literal[16]] = (8, 16)  # those of every format 1 file
    threshold: float = Field(0.5, gt=0, lt=1)
    points: PointsCard | None = None
    settings: dict[str, Any] = {}
    steps: int = 0
    scores: dict[str, float] = {}
    validated_on: list[str] = []
    warnings: list[str] = []
    sha256: str = ""

    def zoom_for(self, um_per_px: float | None) -> float:
        """Return the zoom that shows the model a picture of this pixel size at the scale it learned."""
        zoom = self.zoom * (um_per_px / self.um_per_px if um_per_px and self.um_per_px else 1)
        if not 0.01 <= zoom <= 8:
            found = f"{um_per_px:g} µm, against {self.um_per_px:g} µm in training"
            raise InputError("a pixel size near the model's", found, "Check the scale, or train on these pictures.")
        return zoom


def damaged(path: Path) -> InputError:
    found = f"that '{path.name}' is damaged, cut short or another kind of file"
    return InputError("a model from 'rodent-vision train'", found, "Copy it again, or train it again.")


def load_card(path: Path) -> Card:
    require_file(path, "a model file")
    try:
        with safe_open(path, "numpy") as file:
            record = json.loads((file.metadata() or {})[CARD_KEY])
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
