"""How an analysis appears as layers. One that has no module here shows its input, and nothing over it."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from importlib import import_module
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np

from napari_rodent_vision import analyses
from napari_rodent_vision.core.result import Result
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.io.images import load_image
from napari_rodent_vision.io.recordings import load_frames
from napari_rodent_vision.plugin.layers.spec import Spec, input_image

_BLANK_SHAPE = (64, 64)  # px, of the picture that stands for an input which cannot be shown


@dataclass(frozen=True)
class Edits:
    """The `layers` to read corrections from and what they were given when they were `drawn`, both by role."""

    layers: Mapping[str, Any]
    drawn: Mapping[str, Spec]
    new_node_kind: str


class Corrected(NamedTuple):
    """A result with what was changed in its layers, and the number of those changes by the stage that they correct."""

    result: Result
    counts: dict[str, int]


def _input_from_file(result: Result) -> Spec:
    """Describe a result's input as its file has it. Without a file, a blank picture keeps the result in the viewer."""
    path = result.source.path
    analysis = analyses.ANALYSES[result.settings.pipeline]
    plane = result.settings.values().get("plane")
    with suppress(InputError):
        if path is not None and analysis.subject == "picture":
            image, _ = load_image(path, plane)
            return input_image(image, rgb=image.ndim == 3)
        if path is not None:
            frames = load_frames(path, plane)
            return input_image(frames, frames.is_colour)
    return input_image(np.zeros(_BLANK_SHAPE, np.uint8), rgb=False)


def _no_layers(result: Result, focus: np.ndarray | None) -> list[Spec]:
    return []


def _no_colours(result: Result) -> dict[str, str]:
    return {}


def _no_corrections(result: Result, edits: Edits) -> Corrected:
    return Corrected(result, {})


def _no_likeness(layer: Any) -> bool:
    return False


@dataclass(frozen=True)
class Drawing:
    """What the viewer needs to know of an analysis' layers. Its module here declares one as `DRAWING`.

    Attributes
    ----------
    input_layer : callable
        Describes the input of a result that is opened from its folder, if that can be shown.
    layers : callable
        Describes a result's layers, from the bottom up. It also gets the (x, y) at which the user wants to edit.
    colour_key : callable
        Returns the colours that the layers use, by what they stand for.
    corrected : callable
        Reads back what the user has changed in the layers.
    following : callable, optional
        Describes some frames of the layer that follows the slider.
    looks_like_input : callable
        Tells whether a layer that several analyses could take is meant for this one.
    live_roles, live_stages : tuple of str
        The layers whose edits apply at once, and the stages whose layers are drawn again after such an edit.
    corrected_stages : mapping
        The stage that a kind of correction belongs to, where the two have different names.
    """

    input_layer: Callable[[Any], Spec | None] = _input_from_file
    layers: Callable[[Any, np.ndarray | None], Iterable[Spec]] = _no_layers
    colour_key: Callable[[Any], dict[str, str]] = _no_colours
    corrected: Callable[[Any, Edits], Corrected] = _no_corrections
    following: Callable[[Any, range], Spec] | None = None
    looks_like_input: Callable[[Any], bool] = _no_likeness
    live_roles: tuple[str, ...] = ()
    live_stages: tuple[str, ...] = ()
    corrected_stages: Mapping[str, str] = field(default_factory=dict)

    def stage_of(self, correction: str) -> str:
        """Return the name of the stage whose output a kind of correction changes."""
        return self.corrected_stages.get(correction, correction)


def drawing_of(analysis: str) -> Drawing:
    """Return the drawing in the module of an analysis' name, or the default one."""
    module_name = f"{__package__}.{analysis}"
    if not analysis.isidentifier() or find_spec(module_name) is None:
        return Drawing()
    return getattr(import_module(module_name), "DRAWING", Drawing())
