"""The files in which a result folder keeps what a video's stages have found beside their tables and masks."""

from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from napari_rodent_vision.data.frames import LazyStack
from napari_rodent_vision.data.sparse import SparseStack
from napari_rodent_vision.footprints.find.scene import Scene
from napari_rodent_vision.io.tiff import save_tiff

_SCENE_FILE = "scene.npz"
_LABELS_FILE = "labels.tif"


class StoredScene(NamedTuple):
    """The `scene`, and the flags of the frames in which the `belly` glows. Either may not have been found yet."""

    scene: Scene | None
    belly: np.ndarray | None


def save_scene(folder: Path, scene: Scene | None, belly: np.ndarray | None) -> None:
    """Write those arrays that exist. The scene's numbers go into the result's record instead."""
    arrays = {"belly": belly}
    if scene is not None:
        arrays["background"] = scene.image
        arrays["clutter"] = scene.clutter
    existing = {name: array for name, array in arrays.items() if array is not None}
    np.savez(folder / _SCENE_FILE, allow_pickle=False, **existing)


def load_scene(folder: Path, derived: Mapping[str, Any]) -> StoredScene:
    """Read what `save_scene` has written, and take the scene's numbers from what the result has `derived`."""
    with np.load(folder / _SCENE_FILE, allow_pickle=False) as arrays:
        belly = arrays.get("belly")
        if "background" not in arrays:
            return StoredScene(None, belly)
        numbers = {field.name: derived[field.name] for field in fields(Scene) if field.name in derived}
        scene = Scene(arrays["background"], clutter=arrays.get("clutter"), **numbers)
    return StoredScene(scene, belly)


def save_labels(folder: Path, body_masks: SparseStack, paw_masks: SparseStack) -> None:
    """Write the labels of the body and the paws as one TIFF stack, frame by frame."""
    save_tiff(folder / _LABELS_FILE, _PawsOnBody(body_masks, paw_masks))


class _PawsOnBody(LazyStack):
    """Both kinds of labels in one stack. Those of the paws are higher, and lie on top."""

    def __init__(self, body_masks: SparseStack, paw_masks: SparseStack) -> None:
        self.shape = body_masks.shape
        self.dtype = body_masks.dtype
        self._body_masks = body_masks
        self._paw_masks = paw_masks

    def read(self, index: int) -> np.ndarray:
        return np.maximum(self._body_masks.read(index), self._paw_masks.read(index))
