"""One value per parameter from a recording's result, and a thumbnail to judge it by."""

import re
from typing import Any

import cv2
import numpy as np
import pandas as pd

from napari_rodent_vision.core import morphology as morph
from napari_rodent_vision.core.series import mean_phase
from napari_rodent_vision.footprints.paws import FIRST_PAW, PAW_COLOURS, PAWS
from napari_rodent_vision.io.frames import to_rgb
from napari_rodent_vision.limb.fit import joints_of
from napari_rodent_vision.limb.steps import measures_of, trusted
from napari_rodent_vision.network.cells import CELL_KINDS

COLUMNS = ["parameter", "value", "unit"]
_THUMBNAIL = 240  # px


def measurements(result: Any) -> pd.DataFrame:
    rows = {"footprints": _gait, "limb": _steps, "network": _network}[result.settings.pipeline](result)
    return pd.DataFrame(rows, columns=COLUMNS).astype({"value": float}).dropna(subset="value")


def _gait(result: Any) -> list[tuple[str, float, str]]:
    """Return means over the runs. A coupling is a phase, so its mean is taken round the circle."""
    rows = []
    for (paw, name, unit), values in result.gait.dropna(subset="value").groupby(
        ["paw", "parameter", "unit"], sort=False
    )["value"]:
        value = mean_phase(values)[0] if name == "coupling" else values.mean()
        rows.append(
            (name if paw == "all" or name.startswith(("ipsilateral", "sciatic")) else f"{paw}_{name}", value, unit)
        )
    return rows


def _steps(result: Any) -> list[tuple[str, float, str]]:
    """Return means over the steps that are not doubtful."""
    sound, found = trusted(result.steps), {}
    for column, value in measures_of(sound).mean().items():
        name, unit = re.fullmatch("(.*?)(?:_(s|frames|cm|px|deg|percent))?", column).groups()  # type: ignore[union-attr]
        found[name] = value, {"percent": "%", "deg": "degrees", None: "ratio"}.get(unit, unit)
    (stride, length), (cycle, time) = found["stride_length"], found["cycle"]
    found |= {"speed": (stride / cycle, f"{length}/{time}"), "step_cycles": (len(sound), "count")}
    return [(name if name != "speed" else "limb_speed", *own) for name, own in found.items()]


def _network(result: Any) -> list[tuple[str, float, str]]:
    counts = [(f"{kind}s", (result.cells["kind"] == kind).sum(), "count") for kind in CELL_KINDS]
    return [*result.measures[COLUMNS].itertuples(index=False), *counts]


def thumbnail(result: Any) -> bytes:
    """Return a JPEG of the input with what was found, or nothing for an input with no picture."""
    name, layers = result.settings.pipeline, list[tuple[np.ndarray, str]]()
    if name == "network":
        picture, layers = (
            cv2.normalize(result.image.astype("f4"), None, 0, 255, cv2.NORM_MINMAX),
            [(result.mask, "#009E73")],
        )
    elif result.frames is None:
        return b""
    elif name == "footprints":
        frame = int(result.paws.groupby("frame")["area_px"].sum().idxmax())
        picture, paws, body = result.frames.read(frame), result.paw_masks.read(frame), result.body_masks.read(frame) > 0
        layers = [(body & ~morph.eroded(body, 2), "#FFFFFF")]
        layers += [(morph.dilated(paws == FIRST_PAW + index, 2), PAW_COLOURS[paw]) for index, paw in enumerate(PAWS)]
    else:
        frame = int(np.nanargmin((result.joints["iou"] - result.joints["iou"].median()).abs()))
        picture, line = result.frames.read(frame), np.zeros(result.frames.shape[1:3], np.uint8)
        chain = np.nan_to_num(joints_of(result.joints)[frame]).astype(np.int32)
        layers = [(cv2.polylines(line, [chain], False, 1, 1 + len(line) // 150) > 0, "#F0E442")]
    picture = to_rgb(picture).copy()
    for mask, colour in layers:
        picture[mask] = list(bytes.fromhex(colour[1:]))
    size = [max(1, round(extent * _THUMBNAIL / max(picture.shape))) for extent in picture.shape[1::-1]]
    return cv2.imencode(".jpg", cv2.resize(picture, size, interpolation=cv2.INTER_AREA)[..., ::-1])[1].tobytes()
