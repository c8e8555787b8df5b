"""Teaching a new rig by clicked points: named parts of an animal, or the cells of a culture."""

from typing import TYPE_CHECKING

from napari_rodent_vision.exports import lazy_exports

if TYPE_CHECKING:
    from napari_rodent_vision.teaching.commands import track, train

KINDS = ("points", "cells")

__all__ = ["track", "train"]
__getattr__, __dir__ = lazy_exports(__name__, track=".commands", train=".commands")
