"""What a model file says about itself. Reading it needs no torch."""

import json
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, Field, ValidationError
from safetensors import SafetensorError, safe_open

from napari_rodent_vision.core.settings import Channel
from napari_rodent_vision.errors import InputError, require_file
from napari_rodent_vision.io.text import check_version

MODEL_FORMAT = 2
CARD_KEY = "rodent_vision"


class Card(BaseModel):
    """`zoom` resizes pictures of `um_per_px` for the model. `size` is a usual cell's or line's, before the zoom."""

    format_version: int = MODEL_FORMAT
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
