"""The layers of a footprints result. Marks are sized by the animal's length, so that they suit any resolution."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from napari_rodent_vision.data.steadied_frames import as_filmed
from napari_rodent_vision.footprints.parts import BODY_COLOURS, FIRST_PAW, PAW_COLOURS
from napari_rodent_vision.footprints.result import Result
from napari_rodent_vision.gait.paws import PAWS
from napari_rodent_vision.plugin.layers import INPUT
from napari_rodent_vision.plugin.layers.drawing import Corrected, Drawing, Edits
from napari_rodent_vision.plugin.layers.repairs import fault_key, repair_layers
from napari_rodent_vision.plugin.layers.spec import (
    Spec,
    arrows,
    colours_of_items,
    input_image,
    labels,
    outlines,
    picture,
    to_layer,
)
from napari_rodent_vision.plugin.layers.tracks import points_of_all_animals, tracked_points


class _Painted(NamedTuple):
    """The field of the result that a Labels layer shows, and the stage that painting on it corrects."""

    field: str
    stage: str


_PAINTED = {
    "body": _Painted("body_masks", "segment"),
    "prints": _Painted("print_masks", "segment"),
    "paws": _Painted("paw_masks", "contacts"),
}
_BLANK_GREY = np.uint8(30)
_BLANK_MARGIN = 10  # px beyond the farthest paw
_LARGEST_BLANK = 5000  # px along a side

# The ellipse and its two axes, in half lengths and half widths of the body
_ELLIPSE_CORNERS = np.array([[1, 1], [1, -1], [-1, -1], [-1, 1]])
_LONG_AXIS = np.array([[1, 0], [-1, 0]])
_SHORT_AXIS = np.array([[0, 1], [0, -1]])
_SHAPES_OF_A_FRAME = ["ellipse", "line", "line", "rectangle"]


def colour_key(result: Result) -> dict[str, str]:
    """Return the colour of each paw, once paws have been named, and of each fault that was repaired."""
    paw_colours = PAW_COLOURS if result.paws is not None else {}
    return paw_colours | fault_key(result.repairs)


def input_layer(result: Result) -> Spec | None:
    """Describe the video or the tracks that were analysed, if they are at hand."""
    if result.frames is not None:
        return input_image(as_filmed(result.frames), result.frames.is_colour)
    if result.kind == "tracks" and result.tracks is not None:
        return points_of_all_animals(result) or tracked_points(result.tracks)
    if result.kind in ("catwalk", "footfalls"):
        return _blank_walkway(result)
    return None


def _blank_walkway(result: Result) -> Spec:
    """Describe an empty video under a table's paws, so that the slider counts the table's frames."""
    farthest = result.paws[["y", "x"]].max().fillna(1)
    height, width = farthest.clip(1, _LARGEST_BLANK).to_numpy(int) + _BLANK_MARGIN
    video = np.broadcast_to(_BLANK_GREY, (result.frame_count, height, width))
    return Spec(INPUT, "", "image", video, {"contrast_limits": (0, 255), "rgb": False})


def layers(result: Result, focus: np.ndarray | None = None) -> Iterator[Spec]:
    """Describe the layers of the stages that have run, from the bottom up."""
    body_length = result.drawn_length
    if result.frames is not None and result.derived.get("knocks"):
        options = picture(result.frames, result.frames.is_colour)
        yield Spec("steadied video", "background", "image", result.frames, options, covers_input=True)
    if result.scene is not None:
        is_visible = result.frames is None or result.body_masks is None
        options = {"contrast_limits": (0, 255), "visible": is_visible}
        yield Spec("background", "background", "image", result.scene.image, options)
    yield from _masks(result)
    if result.tracking is not None:
        points = tracked_points(result.tracking.tracks)
        yield replace(points, role="tracked parts", stage="contacts")
    if result.body is not None:
        if result.scene is not None:
            yield ellipse_and_box(result, range(1))
        yield from _tail_and_heading(result, body_length)
    repairing_stage = "gait" if result.kind == "video" else "repair"
    yield from repair_layers(result.repairs, repairing_stage, body_length)
    if result.paws is not None and result.paws["x"].notna().any():
        if result.contacts is not None:
            yield _strides(result.contacts, body_length, is_visible=result.frames is None)
        yield _contact_circles(result.paws, body_length)


def _masks(result: Result) -> Iterator[Spec]:
    """Describe the layers that can be painted. Each has a copy, so that the result stays as it is."""
    if result.body_masks is not None and result.print_masks is not None:
        options = labels(BODY_COLOURS, opacity=0.25)
        yield Spec("body", "segment", "labels", result.body_masks.copy(), options, editable=True)
        options = labels({1: "#FFFFFF"}, visible=result.paw_masks is None)
        yield Spec("prints", "segment", "labels", result.print_masks.copy(), options, editable=True)
    if result.paw_masks is not None:
        colours = {label: PAW_COLOURS[paw] for label, paw in enumerate(PAWS, FIRST_PAW)}
        options = labels(colours, opacity=0.9)
        yield Spec("paws", "contacts", "labels", result.paw_masks.copy(), options, editable=True)


def _tail_and_heading(result: Result, body_length: float) -> Iterator[Spec]:
    """Describe, for each frame with an animal, a point at its tail's end of the body and an arrow to its nose."""
    body = result.body.dropna(subset="x")
    heading = np.radians(body["heading_deg"].to_numpy())
    forward = np.column_stack([np.cos(heading), np.sin(heading)])
    sideways = forward[:, ::-1] * [-1, 1]
    middle = body[["mid_x", "mid_y"]].to_numpy()
    lengths = np.where(body["whole"], body["length_px"], body_length)
    half_length = lengths[:, np.newaxis] / 2
    curvature = body[["curvature"]].to_numpy()
    bend = sideways * curvature * half_length**2 / 2
    tail = middle - forward * half_length + bend

    point_style = {
        "size": body_length / 25,
        "face_color": "#E69F00",
        "border_width": 0,
        "visible": result.paws is None,
    }
    yield Spec("tail point", "heading", "points", to_layer(tail, body["frame"]), point_style)
    arrow_style = {"edge_color": "white", "edge_width": body_length / 100, "vector_style": "arrow"}
    heading_arrows = arrows(middle, forward * body_length / 4, body["frame"])
    yield Spec("heading", "heading", "vectors", heading_arrows, arrow_style)


def _strides(contacts: pd.DataFrame, body_length: float, is_visible: bool) -> Spec:
    """Describe an arrow from each contact to the same paw's next."""
    to_next = -contacts.groupby("paw")[["x", "y"]].diff(-1)
    has_next = to_next["x"].notna()
    style = {
        "edge_color": colours_of_items(contacts["paw"][has_next].map(PAW_COLOURS)),
        "edge_width": body_length / 150,
        "vector_style": "arrow",
        "visible": is_visible,
    }
    return Spec("strides", "gait", "vectors", arrows(contacts[["x", "y"]], to_next), style)


def _contact_circles(paws: pd.DataFrame, body_length: float) -> Spec:
    """Describe a named circle round each paw that is down."""
    paws = paws.dropna(subset=["x", "y"])
    above_the_circle = [0, -body_length / 8, 0]
    options = {
        "features": paws.drop(columns=["frame", "x", "y"]),
        "size": body_length / 6,
        "face_color": "transparent",
        "border_color": colours_of_items(paws["paw"].map(PAW_COLOURS)),
        "border_width": 0.05,
        "text": {"string": "{paw}", "color": "white", "size": 10, "translation": above_the_circle},
    }
    return Spec("contacts", "gait", "points", to_layer(paws[["x", "y"]], paws["frame"]), options)


def ellipse_and_box(result: Result, frames: range) -> Spec:
    """Describe the body's ellipse, its quadrants and its box in some frames."""
    assert result.scene is not None
    bodies = result.body.iloc[frames.start : frames.stop].dropna(subset="x")
    shapes = []
    for body in bodies.itertuples():
        shapes += _ellipse_with_axes(body)
        shapes.append(_box(body))
    style = outlines(
        kinds=_SHAPES_OF_A_FRAME * len(bodies),
        colours="#BBBBBB",
        width=result.scene.body_length / 250,
        ndim=3,
        visible=result.paw_masks is None,
    )
    return Spec("ellipse and box", "heading", "shapes", shapes, style, follows=True)


def _ellipse_with_axes(body: Any) -> list[np.ndarray]:
    """Return the corners of the ellipse and the ends of its two axes, for a row of the body table."""
    middle = complex(body.mid_x, body.mid_y)
    forward = np.exp(1j * np.radians(body.heading_deg))
    half_axes = np.array([body.length_px, 1j * body.width_px]) / 2 * forward
    shapes = []
    for outline in (_ELLIPSE_CORNERS, _LONG_AXIS, _SHORT_AXIS):
        places = middle + outline @ half_axes
        xy = np.column_stack([places.real, places.imag])
        shapes.append(to_layer(xy, body.frame))
    return shapes


def _box(body: Any) -> np.ndarray:
    """Return the corners of the box for a row of the body table. They lie on the edges of pixels."""
    corners = [
        (body.x_min, body.y_min),
        (body.x_max, body.y_min),
        (body.x_max, body.y_max),
        (body.x_min, body.y_max),
    ]
    return to_layer(np.subtract(corners, 0.5), body.frame)


def corrected(result: Result, edits: Edits) -> Corrected:
    """Return the result with what was painted, and the number of changed frames by the stage that was corrected."""
    counts: dict[str, int] = {}
    for role, painted in _PAINTED.items():
        masks = getattr(result, painted.field)
        if role not in edits.layers or masks is None:
            continue
        shown = edits.layers[role].data
        changed_frames = shown.differences(masks)
        if changed_frames:
            result = replace(result, **{painted.field: shown.copy()})
            counts[painted.stage] = counts.get(painted.stage, 0) + len(changed_frames)
    return Corrected(result, counts)


DRAWING = Drawing(
    input_layer=input_layer,
    layers=layers,
    colour_key=colour_key,
    corrected=corrected,
    following=ellipse_and_box,
)
