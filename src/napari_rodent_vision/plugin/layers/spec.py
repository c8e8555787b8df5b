"""A layer described without a viewer, and the one place where (x, y) becomes (row, column) and back."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from napari_rodent_vision.plugin.layers import INPUT

Placement = dict[str, tuple]  # a layer's scale, translate and units, each with one value per axis
PLAIN = {"scale": 1.0, "translate": 0.0, "units": "pixel"}  # the placement of an axis that has none
_STYLE = ("features", "size", "symbol", "face_color", "border_color", "border_width", "edge_color", "edge_width")


@dataclass
class Spec:
    """One layer of a result.

    Attributes
    ----------
    role : str
        Its name within its result.
    stage : str
        The stage that writes it.
    kind, data, options
        As napari takes them.
    editable : bool
        Whether what the user changes in it is read back.
    follows : bool
        Whether it holds only frames near the one on show. Shapes layers slow down past a few thousand shapes.
    covers_input : bool
        Whether it is the picture that the other layers belong on, in place of the input. Every stage shows it.
    """

    role: str
    stage: str
    kind: str
    data: Any
    options: dict[str, Any] = field(default_factory=dict)
    editable: bool = False
    follows: bool = False
    covers_input: bool = False

    @property
    def axis_count(self) -> int:
        """The number of axes that the layer has in the viewer. Colour is none of them."""
        if "ndim" in self.options:
            return self.options["ndim"]
        if self.kind in ("points", "vectors"):
            return self.data.shape[-1]
        return self.data.ndim - 1 if self.options.get("rgb") else self.data.ndim

    @property
    def is_visible(self) -> bool:
        """Whether the layer is shown at first."""
        return self.options.get("visible", True)


def refill(layer: Any, data: Any, options: dict[str, Any], kind: str) -> None:
    """Give a layer new data, with the style of each item. Its tool, its opacity and its place in the list stay."""
    if kind in ("points", "shapes"):
        layer.selected_data = set()
    if kind == "shapes":
        data = _with_shape_types(data, options["shape_type"])
    layer.data = data
    if kind in ("image", "labels") or not len(data):
        return
    for name in _STYLE:
        if name in options:
            setattr(layer, name, options[name])


def _with_shape_types(shapes: list[np.ndarray], shape_types: str | list[str]) -> list[tuple[np.ndarray, str]]:
    if isinstance(shape_types, str):
        return [(shape, shape_types) for shape in shapes]
    return list(zip(shapes, shape_types, strict=True))


def with_axes(placement: dict[str, Any], axes: int) -> Placement:
    """Cut or extend a layer's scale, translate and units to its last `axes` axes.

    >>> with_axes({"scale": (0.5, 0.5)}, 3)
    {'scale': (1.0, 0.5, 0.5)}
    """
    fitted = {}
    for name, values in placement.items():
        extended = (PLAIN[name],) * axes + tuple(values)
        fitted[name] = extended[-axes:]
    return fitted


def to_layer(xy: Any, frames: Any = None) -> np.ndarray:
    """Turn (..., 2) of (x, y) into (row, column), after the frame if one is given.

    >>> to_layer([[30, 20]], frames=5).tolist()
    [[5.0, 20.0, 30.0]]
    """
    places = np.asarray(xy, float)[..., ::-1]
    if frames is None:
        return places
    frame_of_each = np.broadcast_to(np.asarray(frames, float), places.shape[:-1])
    return np.concatenate([frame_of_each[..., np.newaxis], places], axis=-1)


def from_layer(data: Any) -> np.ndarray:
    """Return the (x, y) of layer coordinates.

    >>> from_layer([[5, 20, 30]]).tolist()
    [[30.0, 20.0]]
    """
    rows_and_columns = np.asarray(data, float)[..., -2:]
    return rows_and_columns[..., ::-1]


def arrows(starts: Any, spans: Any, frames: Any = None) -> np.ndarray:
    """Return Vectors data from (..., 2) of (x, y), without the arrows that are not known."""
    frames_spanned = None if frames is None else 0
    data = np.stack([to_layer(starts, frames), to_layer(spans, frames_spanned)], axis=-2)
    is_known = np.isfinite(data).all(axis=(-2, -1))
    return data[is_known]


def colours_of_items(colours: Any) -> list[str] | str:
    """Return a column of colours as napari takes it. A layer without items still needs one colour."""
    return colours.tolist() or "white"


def labels(colours: dict[int, str], opacity: float = 0.7, **more: Any) -> dict[str, Any]:
    """Return the options of a Labels layer. A value that has no colour is white."""
    colormap: dict[int | None, str] = {None: "#FFFFFF", 0: "transparent"}
    colormap.update(colours.items())
    return {"colormap": colormap, "opacity": opacity, **more}


def outlines(kinds: Any, colours: Any, width: float, **more: Any) -> dict[str, Any]:
    """Return the options of a Shapes layer that is not filled. `kinds` and `colours` are one for all, or one each."""
    return {
        "shape_type": kinds if len(kinds) else "path",
        "opacity": 1.0,
        "edge_color": colours if len(colours) else "white",
        "face_color": "transparent",
        "edge_width": width,
        **more,
    }


def picture(data: Any, rgb: bool) -> dict[str, Any]:
    """Return the options of an Image layer. They state the contrast limits, so that napari need not read it all."""
    slider_count = data.ndim - 2 - int(rgb)
    first_plane = np.asarray(data[(0,) * slider_count])
    return {"rgb": rgb, "contrast_limits": _contrast_limits(first_plane), "multiscale": False}


def _contrast_limits(plane: np.ndarray) -> tuple[float, float]:
    """Return the whole range for 8 bits, unless they are a mask, and otherwise the range of the values and 0."""
    if plane.dtype == np.uint8 and plane.max() > 1:
        return 0.0, 255.0
    known = plane[np.isfinite(plane)]
    low = known.min(initial=0)
    high = known.max(initial=0)
    if high <= low:
        high = low + 1
    return float(low), float(high)


def input_image(data: Any, rgb: bool) -> Spec:
    """Describe a picture or a video as the input of a result."""
    return Spec(INPUT, "", "image", data, picture(data, rgb))
