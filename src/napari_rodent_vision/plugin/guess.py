"""Which pipeline a recording is most likely meant for."""

from typing import Any

from napari_rodent_vision import analyses
from napari_rodent_vision.data.frames import Frames
from napari_rodent_vision.io.stack import Stack
from napari_rodent_vision.plugin.inputs import can_analyse, full_resolution, has_pixels
from napari_rodent_vision.plugin.layers.drawing import drawing_of

_FEWEST_FRAMES = 20  # of a stack that does not name its axes; fewer are planes of focus or channels


def guess_pipeline(layer: Any) -> str:
    """Guess which pipeline an input is for.

    The candidates are those that can analyse it as the picture or the recording that it seems to be. The first is
    taken, unless the input looks like that of another.
    """
    subject = _subject_of(layer)
    possible = [analysis for analysis in analyses.ANALYSES.values() if can_analyse(layer, analysis.name)]
    likely = [analysis for analysis in possible if analysis.subject == subject]
    first, *others = likely or possible
    for analysis in others:
        if drawing_of(analysis.name).looks_like_input(layer):
            return analysis.name
    return first.name


def _subject_of(layer: Any) -> str:
    """Tell a "recording", which has frames over time, from a "picture", which may have several planes."""
    if not has_pixels(layer):
        return "recording"  # tracks
    if layer.ndim != 3:
        return "picture"
    data = full_resolution(layer)
    if isinstance(data, Stack) and set(data.axes[:1]) & set("CS"):  # channels or colours
        return "picture"
    if isinstance(data, Frames) or data.shape[0] >= _FEWEST_FRAMES:
        return "recording"
    return "picture"
