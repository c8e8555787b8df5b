"""The layers of a footprints result."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from napari_rodent_vision.footprints.parts import BODY_COLOURS, FIRST_PAW, PAW_COLOURS
from napari_rodent_vision.footprints.result import Result
from napari_rodent_vision.gait.paws import PAWS
from napari_rodent_vision.plugin.layers.limb import tracked_points
from napari_rodent_vision.plugin.layers.spec import Spec, arrows, labels, outlines, picture, to_layer

LIVE_ROLES = LIVE_STAGES = ()
_PAINTED = {"body": ("body_masks", "segment"), "prints": ("print_masks", "segment"), "paws": ("paw_masks", "contacts")}


def colour_key(result: Result) -> dict[str, str]:
    return PAW_COLOURS if result.paws is not None else {}


def source(result: Result) -> Spec | None:
    if result.frames is not None:
        return Spec("input", "", "image", result.frames, picture(result.frames, result.frames.is_colour))
    if result.kind == "tracks" and result.tracks is not None:
        return tracked_points(result.tracks)
    if result.kind in ("catwalk", "footfalls"):  # a blank walkway, so that the slider counts the table's frames
        shape = result.frame_count, *(result.paws[["y", "x"]].max().fillna(1).clip(1, 5000).to_numpy(int) + 10)
        return Spec(
            "input", "", "image", np.broadcast_to(np.uint8(30), shape), {"contrast_limits": (0, 255), "rgb": False}
        )
    return None


def layers(result: Result, focus: np.ndarray | None = None) -> Iterator[Spec]:
    length = result.drawn_length
    if result.scene is not None:
        shown = result.frames is None or result.body_masks is None
        yield Spec(
            "background", "background", "image", result.scene.image, {"contrast_limits": (0, 255), "visible": shown}
        )
    if result.body_masks is not None and result.print_masks is not None:
        yield Spec(
            "body",
            "segment",
            "labels",
            result.body_masks.copy(),
            labels(BODY_COLOURS, 0.25),
            True,
        )
        yield Spec(
            "prints",
            "segment",
            "labels",
            result.print_masks.copy(),
            labels({1: "#FFFFFF"}, visible=result.paw_masks is None),
            True,
        )
    if result.paw_masks is not None:
        colours = {FIRST_PAW + index: PAW_COLOURS[paw] for index, paw in enumerate(PAWS)}
        yield Spec("paws", "contacts", "labels", result.paw_masks.copy(), labels(colours, 0.9), True)
    if result.tracking is not None:
        yield replace(tracked_points(result.tracking.tracks), role="tracked parts", stage="contacts")
    if result.body is not None:
        body = result.body.dropna(subset="x")
        turn = np.radians(body["heading_deg"].to_numpy())
        middle, forward = body[["mid_x", "mid_y"]].to_numpy(), np.column_stack([np.cos(turn), np.sin(turn)])
        half = np.where(body["whole"], body["length_px"], length)[:, np.newaxis] / 2
        tail = middle - forward * half + forward[:, ::-1] * [-1, 1] * body[["curvature"]].to_numpy() * half**2 / 2
        if result.scene is not None:
            yield following(result, range(1))
        yield Spec(
            "tail point",
            "heading",
            "points",
            to_layer(tail, body["frame"]),
            {"size": length / 25, "face_color": "#E69F00", "border_width": 0, "visible": result.paws is None},
        )
        style = {"edge_color": "white", "edge_width": length / 100, "vector_style": "arrow"}
        yield Spec("heading", "heading", "vectors", arrows(middle, forward * length / 4, body["frame"]), style)
    if result.paws is not None and result.paws["x"].notna().any():
        yield from _contacts(result, length)


def _contacts(result: Result, length: float) -> Iterator[Spec]:
    if result.contacts is not None:
        contacts = result.contacts
        spans = -contacts.groupby("paw")[["x", "y"]].diff(-1)
        colours = contacts["paw"][spans["x"].notna()].map(PAW_COLOURS).tolist() or "white"
        style = {
            "edge_color": colours,
            "edge_width": length / 150,
            "vector_style": "arrow",
            "visible": result.frames is None,
        }
        yield Spec("strides", "gait", "vectors", arrows(contacts[["x", "y"]], spans), style)
    paws = result.paws.dropna(subset=["x", "y"])
    options = {
        "features": paws.drop(columns=["frame", "x", "y"]),
        "size": length / 6,
        "face_color": "transparent",
        "border_color": paws["paw"].map(PAW_COLOURS).tolist() or "white",
        "border_width": 0.05,
        "text": {"string": "{paw}", "color": "white", "size": 10, "translation": [0, -length / 8, 0]},
    }
    yield Spec("contacts", "gait", "points", to_layer(paws[["x", "y"]], paws["frame"]), options)


def following(result: Result, frames: range) -> Spec:
    """Return the ellipse, its quadrants and the box of some frames."""
    assert result.scene is not None
    shapes = []
    for row in result.body.iloc[frames.start : frames.stop].dropna(subset="x").itertuples():
        size = np.array([row.length_px + 0j, 1j * row.width_px]) / 2 * np.exp(1j * np.radians(row.heading_deg))
        corners = [[[1, 1], [1, -1], [-1, -1], [-1, 1]], [[1, 0], [-1, 0]], [[0, 1], [0, -1]]]
        parts = [complex(row.mid_x, row.mid_y) + np.array(part) @ size for part in corners]
        box = [(row.x_min, row.y_min), (row.x_max, row.y_min), (row.x_max, row.y_max), (row.x_min, row.y_max)]
        shapes += [to_layer(np.column_stack([part.real, part.imag]), row.frame) for part in parts]
        shapes.append(to_layer(np.subtract(box, 0.5), row.frame))
    kinds = ["ellipse", "line", "line", "rectangle"] * (len(shapes) // 4)
    style = outlines(kinds, "#BBBBBB", result.scene.body_length / 250, ndim=3, visible=result.paw_masks is None)
    return Spec("ellipse and box", "heading", "shapes", shapes, style, follows=True)


def corrected(result: Result, shown: dict[str, Any], **_: Any) -> tuple[Result, dict[str, int]]:
    """Return the result with what was painted, and the number of changed frames by the stage that was corrected."""
    counts: dict[str, int] = {}
    for role, (name, stage) in _PAINTED.items():
        if (
            role in shown
            and (ours := getattr(result, name)) is not None
            and (frames := shown[role].data.differences(ours))
        ):
            result = replace(result, **{name: shown[role].data.copy()})
            counts[stage] = counts.get(stage, 0) + len(frames)
    return result, counts
