"""Plots of a footprints result, for the report and the widget."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from napari_rodent_vision.core.report import BY_FRAME, legend
from napari_rodent_vision.data.series import stretches
from napari_rodent_vision.footprints.measure.posture import POSTURE_COLOURS
from napari_rodent_vision.footprints.measure.print_geometry import PawStacks, pressure_images
from napari_rodent_vision.footprints.parts import PAW_COLOURS
from napari_rodent_vision.gait.paws import PAWS
from napari_rodent_vision.imaging import morphology as morph

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PLATE_SIDE = 720  # px at most of the plate behind the prints; a plot is no larger
_PANEL_GAP = 0.05  # share of a pressure image between two. They share one axes, which draws three times as fast


def footfalls(contacts: pd.DataFrame, body: pd.DataFrame | None, frame_count: int, figure: "Figure") -> None:
    axes = figure.subplots()
    for row, paw in enumerate(PAWS):
        own = contacts[contacts["paw"] == paw]
        bars = list(zip(own["first_frame"], own["last_frame"] - own["first_frame"] + 1, strict=True))
        axes.broken_barh(bars, (row - 0.4, 0.8), color=PAW_COLOURS[paw])
    rows = list(PAWS)
    if body is not None:
        rows.append("posture")
        for posture, colour in POSTURE_COLOURS.items():
            bars = [(start, stop - start) for start, stop in stretches(body["posture"] == posture)]
            axes.broken_barh(bars, (3.8, 0.4), color=colour, label=posture)
        legend(figure)
    axes.set_yticks(range(len(rows)), rows)
    axes.set(xlabel="frame", xlim=(0, frame_count), ylim=(len(rows) - 0.5, -0.6))


def print_map(
    contacts: pd.DataFrame, body: pd.DataFrame, plate: np.ndarray | None, in_mm: bool, figure: "Figure"
) -> None:
    axes = figure.subplots()
    if plate is not None:
        shown, (height, width) = morph.resized(plate, min(1, _PLATE_SIDE / max(plate.shape))), plate.shape
        axes.imshow(shown, cmap="gray", vmin=0, vmax=255, extent=(-0.5, width - 0.5, height - 0.5, -0.5))
        axes.plot(body["x"], body["y"], color="white", linewidth=0.6, alpha=0.6, gid=BY_FRAME)
    else:
        axes.set(aspect="equal", adjustable="datalim", facecolor="#222222")
        axes.yaxis.set_inverted(not in_mm)
    for paw in PAWS:
        own = contacts[contacts["paw"] == paw]
        axes.scatter(own["x"], own["y"], 24, PAW_COLOURS[paw], label=paw)
    unit = "mm" if in_mm else "px"
    axes.set(xlabel=f"x ({unit})", ylabel=f"y ({unit})")
    legend(figure)


def pressure(
    contacts: pd.DataFrame, body: pd.DataFrame, stacks: PawStacks, body_length: float, figure: "Figure"
) -> None:
    images = pressure_images(contacts, stacks, body, body_length)
    axes, side = figure.subplots(), images.shape[-1]
    gap = 1 + round(_PANEL_GAP * side)
    in_a_row = np.hstack(list(np.pad(images, [(0, 0), (0, 0), (0, gap)], constant_values=np.nan)))[:, :-gap]
    shown = axes.imshow(in_a_row, cmap="magma", vmin=0, vmax=max(1, images.max()), interpolation="nearest")
    for index, paw in enumerate(PAWS):
        axes.annotate(paw, (index * (side + gap), 0), (3, -3), textcoords="offset points", va="top", color="white")
    axes.set_axis_off()
    figure.colorbar(shown, location="bottom", shrink=0.6, label="grey levels above background; heading up")


def intensity(paws: pd.DataFrame, frame_count: int, figure: "Figure") -> None:
    panels = figure.subplots(len(PAWS), sharex=True, sharey=True)
    for axes, paw in zip(panels, PAWS, strict=True):
        own, values = paws[paws["paw"] == paw], np.zeros(frame_count)
        values[own["frame"].to_numpy()] = own["mean_intensity"]
        axes.fill_between(range(frame_count), values, color=PAW_COLOURS[paw], step="post", linewidth=0)
        axes.set(ylabel=paw, xlabel="frame", xlim=(0, frame_count))
        axes.label_outer()
    figure.supylabel("mean intensity", fontsize="medium")
