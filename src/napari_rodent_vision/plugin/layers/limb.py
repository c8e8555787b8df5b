"""The layers of a limb result."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from napari_rodent_vision.data.frames import LazyStack
from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.limb.find.capsules import draw
from napari_rodent_vision.limb.find.fit import RADII
from napari_rodent_vision.limb.parts import JOINT_COLOURS, in_words, joints_of, limb_length, marked
from napari_rodent_vision.limb.result import Result
from napari_rodent_vision.limb.review import pinned, pins_of
from napari_rodent_vision.plugin.layers.spec import Spec, arrows, from_layer, labels, outlines, picture, to_layer

LIVE_ROLES, LIVE_STAGES = ("joints",), ("fit", "angles")


class _Model(LazyStack):
    def __init__(self, joints: np.ndarray, radii: np.ndarray, shape: tuple[int, ...]) -> None:
        self.shape, self.dtype, self._joints, self._radii = shape, np.dtype(np.uint8), joints, radii

    def read(self, index: int) -> np.ndarray:
        if np.isnan(self._joints[index]).any() or np.isnan(self._radii[index]).any():
            return np.zeros(self.shape[1:], np.uint8)
        return draw(self._joints[index], self._radii[index].reshape(4, -1), self.shape[1:]).view(np.uint8)


def tracked_points(tracks: Tracks) -> Spec:
    """Return every tracked point that is not a wild guess."""
    frames, parts = np.nonzero(np.isfinite(tracks.triples[..., :2]).all(axis=2) & ~(tracks.triples[..., 2] < 0.1))
    values = tracks.triples[frames, parts]
    if len(frames) and frames[0]:  # napari's slider counts from the first point, so put an unseen one in frame 0
        frames, parts, values = np.append(0, frames), np.append(0, parts), np.vstack([values[0] * [1, 1, 0], values])
    features = {"part": np.array(tracks.names)[parts], "likelihood": values[:, 2]}
    size = max(2.0, float(np.ptp(values[:, :2])) / 150) if len(values) else 3
    return Spec(
        "input",
        "",
        "points",
        to_layer(values[:, :2], frames),
        {"features": features, "size": size, "shown": values[:, 2] != 0, "face_color": "#DDDDDD", "border_width": 0},
    )


def colour_key(result: Result) -> dict[str, str]:
    return dict(zip(map(in_words, result.chain.joints), JOINT_COLOURS, strict=True)) if result.fit is not None else {}


def source(result: Result) -> Spec | None:
    if result.frames is not None:
        return Spec("input", "", "image", result.frames, picture(result.frames, result.frames.is_colour))
    tracks = result.tracker_parts() if result.kind == "tracks" and result.source.path is not None else None
    return None if tracks is None else tracked_points(tracks)


def _joints(result: Result) -> np.ndarray:
    return joints_of(result.fit if result.joints is None else result.joints)


def layers(result: Result, focus: np.ndarray | None = None) -> Iterator[Spec]:
    if result.marks is not None:
        yield Spec(
            "marks",
            "marks",
            "labels",
            result.marks.copy(),
            labels({1: "#56B4E9"}, 0.6, visible=result.fit is None),
            True,
        )
    if result.fit is None:
        return
    joints = _joints(result)
    length, stage = limb_length(joints), "fit" if result.joints is None else "angles"
    if result.marks is not None and RADII[0] in result.fit:
        model = _Model(joints, result.fit[RADII].to_numpy(), result.marks.shape)
        yield Spec("fitted model", stage, "labels", model, labels({1: "#0072B2"}, 0.4))
    first = int(np.isfinite(joints[:, marked(joints)]).all(axis=(1, 2)).argmax())
    yield following(result, range(first, first + 1))
    if result.joints is not None:
        velocity = result.joints.filter(regex=r"^v[xy]\d").to_numpy().reshape(-1, 5, 2) * 3 / result.clock.rate
        style = {"edge_color": "#CC79A7", "edge_width": length / 200, "vector_style": "arrow", "visible": False}
        yield Spec(
            "joint velocities", stage, "vectors", arrows(joints, velocity, np.arange(len(joints))[:, None]), style
        )
    for other in result.limbs()[1:]:
        yield replace(_joint_points(other, length), role="joints of the other side", editable=False)
    yield _joint_points(result, length)


def _joint_points(result: Result, length: float) -> Spec:
    joints, stage = _joints(result), "fit" if result.joints is None else "angles"
    frames, index = np.nonzero(np.isfinite(joints).all(axis=2))
    status = np.full(len(frames), "ok") if result.joints is None else result.joints["status"].to_numpy()[frames]
    options = {
        "features": pd.DataFrame({"joint": np.array(result.chain.joints)[index], "frame": frames, "status": status}),
        "size": length / 28,
        "face_color": np.array(JOINT_COLOURS)[index].tolist() or "white",
        "border_color": np.where(status == "ok", "#000000", "#D55E00").tolist() or "white",
        "border_width": 0.2,
        "symbol": np.where(pins_of(result, joints.shape[:2])[frames, index], "square", "disc") if len(frames) else "o",
    }
    return Spec("joints", stage, "points", to_layer(joints[frames, index], frames), options, result.joints is not None)


def following(result: Result, frames: range) -> Spec:
    """Return the segments of some frames."""
    chains = joints_of((result.fit if result.joints is None else result.joints).iloc[frames.start : frames.stop])
    chains = chains[:, marked(chains)]
    sizes = np.ptp(chains, axis=1).max(axis=1) if chains.size else np.zeros(len(chains))
    shapes = [to_layer(chain, frame) for frame, chain, size in zip(frames, chains, sizes, strict=True) if size > 0]
    width = sizes[sizes > 0].mean() / 100 if shapes else 1
    return Spec("segments", "fit", "shapes", shapes, outlines("path", "#F0E442", width, ndim=3), follows=True)


def corrected(result: Result, shown: dict[str, Any], **_: Any) -> tuple[Result, dict[str, int]]:
    """Return the result with painted marks, and with dragged joints as pins, which outlast any later fit."""
    counts: dict[str, int] = {}
    if "marks" in shown and result.marks is not None and (frames := shown["marks"].data.differences(result.marks)):
        result, counts["marks"] = replace(result, marks=shown["marks"].data.copy()), len(frames)
    if "joints" in shown and result.fit is not None and len(shown["joints"].data):
        features, places = shown["joints"].features, from_layer(shown["joints"].data)
        frame, joint = features["frame"].to_numpy(int), features["joint"].map(result.chain.joints.index).to_numpy(int)
        moved = ~np.isclose(places, _joints(result)[frame, joint], rtol=0, atol=0.01).all(axis=1)
        moved &= ~features.duplicated(["frame", "joint"]).to_numpy()  # an added point is no joint
        if moved.any():
            pins = pd.DataFrame({"frame": frame, "joint": joint + 1, "x": places[:, 0], "y": places[:, 1]})[moved]
            result, counts["pins"] = pinned(result, pins), int(moved.sum())
    return result, counts
