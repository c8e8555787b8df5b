"""One value per parameter from a recording's result, and a thumbnail to judge it by."""

import re
from typing import Any

import pandas as pd

from napari_rodent_vision.core.drawing import View, jpeg
from napari_rodent_vision.core.series import mean_phase
from napari_rodent_vision.limb.measure.steps import measures_of, trusted
from napari_rodent_vision.network.find.cells import CELL_KINDS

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
    if result.settings.pipeline == "network":
        return jpeg(result.drawn_field().picture(View.whole(result.image.shape, _THUMBNAIL)))
    if result.frames is None or not (footage := result.footage()).typical:
        return b""
    return jpeg(footage.picture(footage.typical[len(footage.typical) // 2], _THUMBNAIL))
