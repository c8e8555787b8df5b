"""Plots of a footprints result, for the report and the widget. Each draws on the figure that it is given."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from napari_rodent_vision.core.report import BY_FRAME, is_low, legend
from napari_rodent_vision.data.series import spans_of
from napari_rodent_vision.footprints.measure.posture import POSTURE_COLOURS
from napari_rodent_vision.footprints.measure.pressure import PawStacks, pressure_images
from napari_rodent_vision.footprints.parts import PAW_COLOURS
from napari_rodent_vision.gait.paws import PAWS
from napari_rodent_vision.imaging.resizing import resized

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PAW_BAR_HEIGHT = 0.8  # share of a row of the footfall diagram
_POSTURE_BAR_HEIGHT = 0.4  # the same
_VEIL_COLOUR = "#FFFFFF99"  # over a stride that is left out
_HATCH_COLOUR = "#555555"
_PLATE_SIDE = 720  # px at most of the plate behind the prints; a plot is no larger
_NO_PLATE_COLOUR = "#222222"
_PRINT_MARKER_AREA = 24  # square points
_PANEL_GAP = 0.05  # share of a pressure image between two. They share one axes, which draws three times as fast
_MOST_STEPS = 2000  # of a curve on a page, which is under half as many pixels wide
_NAME_INSET = (3, -3)  # points from the top left corner of a pressure image to its paw's name


def footfalls(
    contacts: pd.DataFrame,
    body: pd.DataFrame | None,
    frame_count: int,
    figure: "Figure",
    strides: pd.DataFrame | None = None,
) -> None:
    """Draw a row of bars for each paw's contacts over the frames and, if there is a body, one for its posture.

    The `strides` that are left out of the means are veiled.
    """
    axes = figure.subplots()
    for row, paw in enumerate(PAWS):
        of_paw = contacts[contacts["paw"] == paw]
        durations = of_paw["last_frame"] - of_paw["first_frame"] + 1
        bars = list(zip(of_paw["first_frame"], durations, strict=True))
        axes.broken_barh(bars, _band(row, _PAW_BAR_HEIGHT), color=PAW_COLOURS[paw])
    row_names = list(PAWS)
    if body is not None:
        _draw_postures(axes, body["posture"], row=len(PAWS))
        row_names.append("posture")
    if strides is not None:
        _veil_strides(axes, strides[strides["doubtful"].notna()], "doubtful stride", hatch="////")
        _veil_strides(axes, strides[strides["excluded"].notna()], "excluded stride", hatch="....")
    if axes.get_legend_handles_labels()[0]:
        legend(figure)
    axes.set_yticks(range(len(row_names)), row_names)
    axes.set(xlabel="frame", xlim=(0, frame_count), ylim=(len(row_names) - 0.5, -0.6))


def _veil_strides(axes: "Axes", strides: pd.DataFrame, label: str, hatch: str) -> None:
    for count, (paw, of_paw) in enumerate(strides.groupby("paw")):
        durations = of_paw["last_frame"] - of_paw["first_frame"] + 1
        axes.broken_barh(
            list(zip(of_paw["first_frame"], durations, strict=True)),
            _band(PAWS.index(paw), _PAW_BAR_HEIGHT),
            facecolor=_VEIL_COLOUR,
            edgecolor=_HATCH_COLOUR,
            linewidth=0,
            hatch=hatch,
            label=None if count else label,
        )


def _draw_postures(axes: "Axes", postures: pd.Series, row: int) -> None:
    for posture, colour in POSTURE_COLOURS.items():
        bars = [(start, stop - start) for start, stop in spans_of(postures == posture)]
        axes.broken_barh(bars, _band(row, _POSTURE_BAR_HEIGHT), color=colour, label=posture)


def _band(row: int, height: float) -> tuple[float, float]:
    """Return where bars of this height begin in order to be centred on a row, and the height."""
    return row - height / 2, height


def print_map(
    contacts: pd.DataFrame, body: pd.DataFrame, plate: np.ndarray | None, in_mm: bool, figure: "Figure"
) -> None:
    """Draw where each contact lies. A picture of the `plate` goes behind them, with the body's path on it.

    Places are in pixels with y down, or `in_mm` with y up.
    """
    axes = figure.subplots()
    if plate is None:
        axes.set(aspect="equal", adjustable="datalim", facecolor=_NO_PLATE_COLOUR)
        axes.yaxis.set_inverted(not in_mm)
    else:
        _draw_plate(axes, plate)
        axes.plot(body["x"], body["y"], color="white", linewidth=0.6, alpha=0.6, gid=BY_FRAME)
    for paw in PAWS:
        of_paw = contacts[contacts["paw"] == paw]
        axes.scatter(of_paw["x"], of_paw["y"], s=_PRINT_MARKER_AREA, c=PAW_COLOURS[paw], label=paw)
    unit = "mm" if in_mm else "px"
    axes.set(xlabel=f"x ({unit})", ylabel=f"y ({unit})")
    legend(figure)


def _draw_plate(axes: "Axes", plate: np.ndarray) -> None:
    """Show a smaller copy of the plate, on axes that count the pixels of the whole one."""
    height, width = plate.shape
    zoom = min(1, _PLATE_SIDE / max(height, width))
    pixel_edges = (-0.5, width - 0.5, height - 0.5, -0.5)
    axes.imshow(resized(plate, zoom), cmap="gray", vmin=0, vmax=255, extent=pixel_edges)


def pressure(
    contacts: pd.DataFrame, body: pd.DataFrame, stacks: PawStacks, body_length: float, figure: "Figure"
) -> None:
    """Draw the mean pressure images of the four paws side by side, on one scale of colours."""
    images = pressure_images(contacts, stacks, body, body_length)
    side = images.shape[-1]
    gap = 1 + round(_PANEL_GAP * side)
    lefts = [index * (side + gap) for index in range(len(PAWS))]
    side_by_side = np.full((side, lefts[-1] + side), np.nan, images.dtype)
    for left, image in zip(lefts, images, strict=True):
        side_by_side[:, left : left + side] = image

    axes = figure.subplots()
    brightest = max(1, images.max())
    shown = axes.imshow(side_by_side, cmap="magma", vmin=0, vmax=brightest, interpolation="nearest")
    for left, paw in zip(lefts, PAWS, strict=True):
        axes.annotate(paw, (left, 0), _NAME_INSET, textcoords="offset points", va="top", color="white")
    axes.set_axis_off()
    figure.colorbar(shown, location="bottom", shrink=0.6, label="grey levels above background; heading up")


def intensity(paws: pd.DataFrame, frame_count: int, figure: "Figure") -> None:
    """Draw each paw's mean intensity over the frames, which is 0 while it is lifted."""
    panels = figure.subplots(len(PAWS), sharex=True, sharey=True)
    frames_per_step = 1 if is_low(figure) else 1 + frame_count // _MOST_STEPS  # a dock's plot can be zoomed into
    starts = np.arange(0, frame_count, frames_per_step)
    for axes, paw in zip(panels, PAWS, strict=True):
        of_paw = paws[paws["paw"] == paw]
        by_frame = np.zeros(frame_count)
        by_frame[of_paw["frame"].to_numpy()] = of_paw["mean_intensity"]
        peaks = np.maximum.reduceat(by_frame, starts)
        axes.fill_between(starts, peaks, color=PAW_COLOURS[paw], step="post", linewidth=0)
        axes.set(ylabel=paw, xlabel="frame", xlim=(0, frame_count))
        axes.label_outer()
    figure.supylabel("mean intensity", fontsize="medium")
