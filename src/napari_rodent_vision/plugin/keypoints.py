"""Another plugin's Points or Tracks layer of keypoints, as tracks."""

from typing import Any

import numpy as np
import pandas as pd
from napari import layers

from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.errors import InputError

# The features by which movement, napari-deeplabcut and people name things. The first that a layer has counts.
_PART_FEATURES = ("keypoint", "bodypart", "part", "label", "name")
_ANIMAL_FEATURES = ("individual", "animal", "id")
_CONFIDENCE_FEATURES = ("confidence", "likelihood", "score")
_FRAME_AXIS = -3


def has_keypoints(layer: Any) -> bool:
    """Tell whether a layer has points over frames, each with the name of its body part."""
    is_over_frames = isinstance(layer, layers.Points | layers.Tracks) and layer.ndim == 3 and len(layer.data) > 0
    return is_over_frames and _feature(layer, _PART_FEATURES) is not None


def tracks_of(layer: Any) -> Tracks:
    """Return the tracks of a layer that `has_keypoints`."""
    names = _feature(layer, _PART_FEATURES)
    assert names is not None
    names = names.astype(str)
    animals = _feature(layer, _ANIMAL_FEATURES)
    if animals is not None and animals.nunique() > 1:
        names = animals.astype(str) + "/" + names
    keypoints, known_names = pd.factorize(names)
    frames = np.round(layer.data[:, _FRAME_AXIS]).astype(int)
    if frames.min() < 0:
        raise InputError("frames from 0 on", f"frame {frames.min()} in '{layer.name}'", "Shift its points.")
    is_repeated = pd.DataFrame({"frame": frames, "keypoint": keypoints}).duplicated().to_numpy()
    if is_repeated.any():
        row = is_repeated.argmax()
        found = f"'{names.iloc[row]}' twice in frame {frames[row]} of '{layer.name}'"
        raise InputError(
            "one point for each body part in a frame", found, "Name the animals in a feature 'individual'."
        )

    shape = (frames.max() + 1, len(known_names))
    position = np.full((*shape, 2), np.nan)
    position[frames, keypoints] = layer.data[:, [-1, -2]]
    confidence = np.full(shape, np.nan)
    scores = _feature(layer, _CONFIDENCE_FEATURES)
    if scores is not None:
        confidence[frames, keypoints] = pd.to_numeric(scores, errors="coerce")
    return Tracks(tuple(known_names), position, confidence)


def _feature(layer: Any, names: tuple[str, ...]) -> pd.Series | None:
    return next((layer.features[name] for name in names if name in layer.features), None)
