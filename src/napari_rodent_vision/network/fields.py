"""What a plate or a time-lapse asks of its fields: how to measure them alike, and how well each was taken."""

from pathlib import Path
from typing import Any

import cv2
import numpy as np

from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.pixels import to_grey
from napari_rodent_vision.network.parts import neurons_and_clusters
from napari_rodent_vision.network.pipeline import PIPELINE
from napari_rodent_vision.network.result import Result
from napari_rodent_vision.network.settings import Settings

_FINE_BLUR = 1 / 24  # soma diameters, or about a pixel at the usual magnification
_COARSE_BLUR = 1 / 6  # the same; a soma's two edges are still apart
_STRONGEST = 99.7  # percentile of the slopes, beyond which lie the edges of a few cells even in a sparse field
_LEAST_EDGE = 6  # times the median slope; noise alone reaches 3
_SHARPEST = 0.98  # share of a perfect edge's gain in slope, beyond which the blur is taken as that


def survey(path: Path, settings: Settings) -> dict[str, Any]:
    """Return the settings that a field's analysis works out for itself, or nothing if it shows no cell."""
    result = PIPELINE.start(path, settings)
    stages = PIPELINE.stages_for(result)
    names = [stage.name for stage in stages]
    if "cells" not in names:
        return {}
    result = PIPELINE.run(result, stages[: names.index("cells") + 1])
    if neurons_and_clusters(result.cells).empty:
        return {}
    found: dict[str, Any] = {"soma_size": result.derived["soma_size"], "mask_obstructions": not result.pads.empty}
    planes = result.planes()
    if len(planes) > 1:
        found["nuclei"] = _name_of(result.nuclei, planes) or "none"
        found["neurites"] = _name_of(result.image, planes) or result.derived.get("channel")
    return found


def _name_of(picture: np.ndarray | None, planes: dict[str, np.ndarray]) -> str | None:
    if picture is None:
        return None
    return next((name for name, plane in planes.items() if np.array_equal(plane, to_grey(picture))), None)


def exposure(result: Result) -> dict[str, float]:
    """Return a field's `blur` in soma diameters, and the share of it that is `saturated` in the worse of its stains."""
    if result.kind != "image":
        return {}
    stains = [to_grey(result.image)] if result.nuclei is None else [to_grey(result.image), to_grey(result.nuclei)]
    saturated = max(float(np.mean(stain == stain.max())) for stain in stains)
    soma_size = result.derived["soma_size"]
    return {"blur": edge_blur(stains[-1], soma_size), "saturated": saturated}  # a dose changes the nuclei least


def edge_blur(plane: np.ndarray, soma_size: float) -> float:
    """Return the blur of a picture's strongest edges, in soma diameters. It is NaN if there are none.

    The sharper an edge is, the more of its slope is lost to further blurring.
    """
    fine, coarse = (_slopes(plane, share * soma_size) for share in (_FINE_BLUR, _COARSE_BLUR))
    steepness = np.abs(coarse)
    usual, strong = np.percentile(steepness, [50, _STRONGEST])
    if strong <= _LEAST_EDGE * usual:
        return np.nan
    is_edge = steepness >= strong
    gain = float((fine[is_edge] * coarse[is_edge].conj()).real.sum() / np.square(steepness[is_edge]).sum())
    gain = np.clip(gain, 1 / _SHARPEST, _SHARPEST * _COARSE_BLUR / _FINE_BLUR)
    return float(np.sqrt((_COARSE_BLUR**2 - (gain * _FINE_BLUR) ** 2) / (gain**2 - 1)))


def _slopes(plane: np.ndarray, sigma: float) -> np.ndarray:
    """Return the gradient of a blurred picture, as x + iy."""
    blurred = morph.blurred(np.nan_to_num(plane.astype(np.float32)), sigma)
    along_x, along_y = (cv2.Sobel(blurred, cv2.CV_32F, *order, ksize=1) for order in ((1, 0), (0, 1)))
    return along_x + 1j * along_y
