"""Plots of a footprints result, for the report and the widget."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from napari_rodent_vision.core.report import BY_FRAME, legend
from napari_rodent_vision.core.series import stretches
from napari_rodent_vision.footprints.measure.posture import POSTURE_COLOURS
from napari_rodent_vision.footprints.measure.print_geometry import PawStacks, pressure_images
from napari_rodent_vision.footprints.parts import PAW_COLOURS, PAWS

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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
        axes.imshow(plate, cmap="gray", vmin=0, vmax=255)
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
    panels = figure.subplots(1, len(PAWS))
    for axes, paw, image in zip(panels, PAWS, images, strict=True):
        shown = axes.imshow(image, cmap="magma", vmin=0, vmax=max(1, images.max()))
        axes.set(title=paw, xticks=[], yticks=[])
    figure.colorbar(shown, ax=panels, location="bottom", shrink=0.6, label="grey levels above background; heading up")


def intensity(paws: pd.DataFrame, frame_count: int, figure: "Figure") -> None:
    panels = figure.subplots(len(PAWS), sharex=True, sharey=True)
    for axes, paw in zip(panels, PAWS, strict=True):
        own, values = paws[paws["paw"] == paw], np.zeros(frame_count)
        values[own["frame"].to_numpy()] = own["mean_intensity"]
        axes.fill_between(range(frame_count), values, color=PAW_COLOURS[paw], step="post", linewidth=0)
        axes.set(ylabel=paw, xlabel="frame", xlim=(0, frame_count))
        axes.label_outer()
    figure.supylabel("mean intensity", fontsize="medium")
