"""A layer described without a viewer, and the one place where (x, y) becomes (row, column) and back."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

PLAIN = {"scale": 1.0, "translate": 0.0, "units": "pixel"}


@dataclass
class Spec:
    """`role` names the layer within its result, and `stage` is the one that writes it.

    A layer that `follows` holds only frames near the one on show: Shapes layers slow down past a few thousand shapes.
    """

    role: str
    stage: str
    kind: str
    data: Any
    options: dict[str, Any] = field(default_factory=dict)
    editable: bool = False
    follows: bool = False


def with_axes(placement: dict[str, Any], axes: int) -> dict[str, tuple]:
    """Cut or extend a layer's scale, translate and units to its last `axes` axes."""
    return {name: ((PLAIN[name],) * axes + tuple(values))[-axes:] for name, values in placement.items()}


def to_layer(xy: Any, frames: Any = None) -> np.ndarray:
    """Turn (..., 2) of (x, y) into (row, column), after the frame if one is given."""
    places = np.asarray(xy, float)[..., ::-1]
    if frames is None:
        return places
    return np.concatenate(
        [np.broadcast_to(np.asarray(frames, float)[..., None], (*places.shape[:-1], 1)), places], axis=-1
    )


def from_layer(data: Any) -> np.ndarray:
    """Return the (x, y) of layer coordinates."""
    return np.asarray(data, float)[..., :-3:-1]


def arrows(starts: Any, spans: Any, frames: Any = None) -> np.ndarray:
    """Return Vectors data, without the arrows that are not known."""
    data = np.stack([to_layer(starts, frames), to_layer(spans, None if frames is None else 0)], axis=-2)
    return data[np.isfinite(data).all(axis=(-2, -1))]


def labels(colours: dict[int, str], opacity: float = 0.7, **more: Any) -> dict[str, Any]:
    return {"colormap": {None: "#FFFFFF", 0: "transparent", **colours}, "opacity": opacity, **more}


def outlines(kinds: Any, colours: Any, width: float, **more: Any) -> dict[str, Any]:
    style = {"edge_color": colours if len(colours) else "white", "face_color": "transparent", "edge_width": width}
    return {"shape_type": kinds if len(kinds) else "path", "opacity": 1.0, **style, **more}


def picture(data: Any, rgb: bool) -> dict[str, Any]:
    """Describe an image layer. State the contrast limits, so that napari need not read a lazy array to find them."""
    plane = np.asarray(data[(0,) * (data.ndim - 2 - rgb)])
    known = plane[np.isfinite(plane)]
    low, high = (
        (0, 255) if plane.dtype == np.uint8 and plane.max() > 1 else (known.min(initial=0), known.max(initial=0))
    )
    return {"rgb": rgb, "contrast_limits": (float(low), float(high if high > low else low + 1)), "multiscale": False}
