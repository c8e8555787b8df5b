"""The layers of a limb result. Marks are sized by the limb's length, so that they suit any resolution."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from napari_rodent_vision.data.frames import LazyStack
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.io.poses import load_tracks
from napari_rodent_vision.limb.find.capsules import draw
from napari_rodent_vision.limb.find.fit import RADII
from napari_rodent_vision.limb.likeness import are_tracks_of_a_limb, shows_marked_limb
from napari_rodent_vision.limb.parts import JOINT_COLOURS, in_words, joints_of, limb_length, marked
from napari_rodent_vision.limb.result import Result
from napari_rodent_vision.limb.review import pinned, pins_of
from napari_rodent_vision.plugin.keypoints import tracks_of
from napari_rodent_vision.plugin.layers import PATH
from napari_rodent_vision.plugin.layers.drawing import Corrected, Drawing, Edits
from napari_rodent_vision.plugin.layers.repairs import fault_key, repair_layers
from napari_rodent_vision.plugin.layers.spec import (
    Spec,
    arrows,
    colours_of_items,
    from_layer,
    input_image,
    labels,
    outlines,
    to_layer,
)
from napari_rodent_vision.plugin.layers.tracks import points_of_all_animals, tracked_points

_JOINT_COUNT = 5
_SEGMENT_COUNT = 4
_VELOCITY_FRAMES = 3  # an arrow is as long as the way that its joint goes in this many frames
_LEAST_DRAG = 0.01  # px by which a joint must have moved to become a pin


class _FittedModel(LazyStack):
    """The fitted chain as a mask, which is drawn when its frame is shown."""

    def __init__(self, joints: np.ndarray, radii: np.ndarray, shape: tuple[int, ...]) -> None:
        self.shape = shape
        self.dtype = np.dtype(np.uint8)
        self._joints = joints
        self._radii = radii

    def read(self, index: int) -> np.ndarray:
        joints = self._joints[index]
        radii = self._radii[index]
        frame_shape = self.shape[1:]
        if np.isnan(joints).any() or np.isnan(radii).any():
            return np.zeros(frame_shape, np.uint8)
        mask = draw(joints, radii.reshape(_SEGMENT_COUNT, -1), frame_shape)
        return mask.view(np.uint8)


def colour_key(result: Result) -> dict[str, str]:
    """Return the colour of each joint, once the chain has been fitted, and of each fault that was repaired."""
    if result.fit is None:
        return {}
    names = [in_words(joint) for joint in result.chain.joints]
    return dict(zip(names, JOINT_COLOURS, strict=True)) | fault_key(result.repairs)


def input_layer(result: Result) -> Spec | None:
    """Describe the video or the tracks that were analysed, if they are at hand."""
    if result.frames is not None:
        return input_image(result.frames, result.frames.is_colour)
    if result.kind != "tracks" or result.source.path is None:
        return None
    tracks = result.tracker_parts()
    if tracks is None:
        return None
    return points_of_all_animals(result) or tracked_points(tracks)


def _joint_table(result: Result) -> pd.DataFrame:
    """Return the cleaned joints or, before there are any, the fitted ones."""
    return result.fit if result.joints is None else result.joints


def _joint_stage(result: Result) -> str:
    """Return the stage that has written `_joint_table`."""
    return "fit" if result.joints is None else "angles"


def layers(result: Result, focus: np.ndarray | None = None) -> Iterator[Spec]:
    """Describe the layers of the stages that have run, from the bottom up."""
    if result.marks is not None:
        options = labels({1: "#56B4E9"}, opacity=0.6, visible=result.fit is None)
        yield Spec("marks", "marks", "labels", result.marks.copy(), options, editable=True)
    if result.fit is None:
        return
    joints = joints_of(_joint_table(result))
    length = limb_length(joints)
    if result.marks is not None and RADII[0] in result.fit:
        model = _FittedModel(joints, result.fit[RADII].to_numpy(), result.marks.shape)
        options = labels({1: "#0072B2"}, opacity=0.4)
        yield Spec("fitted model", _joint_stage(result), "labels", model, options)
    first_frame = _first_whole_frame(joints)
    yield segments(result, range(first_frame, first_frame + 1))
    if result.joints is not None:
        yield _velocities(result, joints, length)
    yield from repair_layers(result.repairs, "repair", length)
    for other_side in result.limbs()[1:]:
        points = _joint_points(other_side, length)
        yield replace(points, role="joints of the other side", editable=False)
    yield _joint_points(result, length)


def _first_whole_frame(joints: np.ndarray) -> int:
    """Return the first frame that has every marked joint, or 0."""
    marked_joints = joints[:, marked(joints)]
    is_whole = np.isfinite(marked_joints).all(axis=(1, 2))
    return int(is_whole.argmax())


def _velocities(result: Result, joints: np.ndarray, length: float) -> Spec:
    columns = result.joints.filter(regex=r"^v[xy]\d")
    velocity = columns.to_numpy().reshape(-1, _JOINT_COUNT, 2)
    spans = velocity * _VELOCITY_FRAMES / result.clock.rate
    frames = np.arange(len(joints))[:, np.newaxis]
    style = {"edge_color": "#CC79A7", "edge_width": length / 200, "vector_style": "arrow", "visible": False}
    return Spec("joint velocities", "angles", "vectors", arrows(joints, spans, frames), style)


def _joint_points(result: Result, length: float) -> Spec:
    """Describe the joints that were found. A pinned one is a square, and a doubtful frame's have an orange rim."""
    joints = joints_of(_joint_table(result))
    is_cleaned = result.joints is not None
    frames, joint_indices = np.nonzero(np.isfinite(joints).all(axis=2))
    status = np.full(len(frames), "ok")
    if is_cleaned:
        status = result.joints["status"].to_numpy()[frames]
    names = np.array(result.chain.joints)[joint_indices]
    options = {
        "features": pd.DataFrame({"joint": names, "frame": frames, "status": status}),
        "size": length / 28,
        "face_color": colours_of_items(np.array(JOINT_COLOURS)[joint_indices]),
        "border_color": colours_of_items(np.where(status == "ok", "#000000", "#D55E00")),
        "border_width": 0.2,
        "symbol": "o",
    }
    if len(frames):
        is_pinned = pins_of(result, joints.shape[:2])[frames, joint_indices]
        options["symbol"] = np.where(is_pinned, "square", "disc")
    points = to_layer(joints[frames, joint_indices], frames)
    return Spec("joints", _joint_stage(result), "points", points, options, editable=is_cleaned)


def segments(result: Result, frames: range) -> Spec:
    """Describe the lines from joint to joint in some frames."""
    chains = joints_of(_joint_table(result).iloc[frames.start : frames.stop])
    chains = chains[:, marked(chains)]
    extents = np.ptp(chains, axis=1).max(axis=1) if chains.size else np.zeros(len(chains))
    is_drawn = extents > 0
    drawn_frames = np.array(frames)[is_drawn]
    shapes = list(to_layer(chains[is_drawn], drawn_frames[:, np.newaxis]))
    width = extents[is_drawn].mean() / 100 if shapes else 1
    style = outlines("path", "#F0E442", width, ndim=3)
    return Spec("segments", "fit", "shapes", shapes, style, follows=True)


def corrected(result: Result, edits: Edits) -> Corrected:
    """Return the result with painted marks, and with dragged joints as pins, which outlast any later fit."""
    counts: dict[str, int] = {}
    if "marks" in edits.layers and result.marks is not None:
        shown = edits.layers["marks"].data
        changed_frames = shown.differences(result.marks)
        if changed_frames:
            result = replace(result, marks=shown.copy())
            counts["marks"] = len(changed_frames)
    points = edits.layers.get("joints")
    if points is not None and result.fit is not None and len(points.data):
        pins = _dragged_joints(result, points)
        if len(pins):
            result = pinned(result, pins)
            counts["pins"] = len(pins)
    return Corrected(result, counts)


def _dragged_joints(result: Result, points: Any) -> pd.DataFrame:
    """Return `frame, joint, x, y` of the points that are not where the result has them. Joints count from 1."""
    features = points.features
    frames = features["frame"].to_numpy(int)
    joint_indices = features["joint"].map(result.chain.joints.index).to_numpy(int)
    xy = from_layer(points.data)
    xy_in_result = joints_of(_joint_table(result))[frames, joint_indices]
    is_in_place = np.isclose(xy, xy_in_result, rtol=0, atol=_LEAST_DRAG).all(axis=1)
    is_added = features.duplicated(["frame", "joint"]).to_numpy()  # an added point is no joint
    x, y = xy.T
    table = pd.DataFrame({"frame": frames, "joint": joint_indices + 1, "x": x, "y": y})
    return table[~is_in_place & ~is_added]


def _looks_like_a_limb(layer: Any) -> bool:
    """Tell whether a layer holds the tracks of a limb, or a video of a marked one."""
    is_tracks = not hasattr(layer, "level_shapes")
    try:
        if is_tracks:
            return are_tracks_of_a_limb(
                load_tracks(layer.metadata[PATH]) if PATH in layer.metadata else tracks_of(layer)
            )
        return shows_marked_limb(layer.data[0] if layer.multiscale else layer.data)
    except InputError:
        return is_tracks


DRAWING = Drawing(
    input_layer=input_layer,
    layers=layers,
    colour_key=colour_key,
    corrected=corrected,
    following=segments,
    looks_like_input=_looks_like_a_limb,
    live_roles=("joints",),
    live_stages=("fit", "repair", "angles"),
    corrected_stages={"pins": "fit"},
)
