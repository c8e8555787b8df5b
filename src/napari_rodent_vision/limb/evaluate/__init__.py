"""What is annotated in a video from the side, and how a result is scored against that.

This is the `Scoring` of the limb analysis, which `annotation/scoring.py` describes.
"""

from napari_rodent_vision.limb.evaluate.scores import ERRORS_LEGEND, evaluate, is_scorable, plot
from napari_rodent_vision.limb.evaluate.truth import (
    COMPARES_OBSERVERS,
    FORMATS,
    draft,
    picture_shape,
    preset_name,
    read_truth,
)

__all__ = [
    "COMPARES_OBSERVERS",
    "ERRORS_LEGEND",
    "FORMATS",
    "draft",
    "evaluate",
    "is_scorable",
    "picture_shape",
    "plot",
    "preset_name",
    "read_truth",
]
