"""Plots of a footprints result, for the report and the widget."""

from typing import TYPE_CHECKING

import numpy as np

from napari_rodent_vision.core.series import stretches
from napari_rodent_vision.footprints.measure.paws import PAW_COLOURS, PAWS
from napari_rodent_vision.footprints.measure.posture import POSTURE_COLOURS
from napari_rodent_vision.footprints.measure.print_geometry import PawStacks, pressure_images

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from napari_rodent_vision.footprints.result import Result


def footfalls(result: "Result", figure: "Figure") -> None:
    axes = figure.subplots()
    for row, paw in enumerate(PAWS):
        own = result.contacts[result.contacts["paw"] == paw]
        bars = list(zip(own["first_frame"], own["last_frame"] - own["first_frame"] + 1, strict=True))
        axes.broken_barh(bars, (row - 0.4, 0.8), color=PAW_COLOURS[paw])
    rows = list(PAWS)
    if result.body is not None:
        rows.append("posture")
        for posture, colour in POSTURE_COLOURS.items():
            bars = [(start, stop - start) for start, stop in stretches(result.body["posture"] == posture)]
            axes.broken_barh(bars, (3.8, 0.4), color=colour, label=posture)
        figure.legend(loc="outside lower center", ncols=4, frameon=False, fontsize="small", columnspacing=1)
    axes.set_yticks(range(len(rows)), rows)
    axes.set(xlabel="frame", xlim=(0, result.frame_count), ylim=(len(rows) - 0.5, -0.6))


def print_map(result: "Result", figure: "Figure") -> None:
    axes = figure.subplots()
    if result.scene is not None:
        axes.imshow(result.scene.image, cmap="gray", vmin=0, vmax=255)
        axes.plot(result.body["x"], result.body["y"], color="white", linewidth=0.6, alpha=0.6)
    else:
        axes.set(aspect="equal", facecolor="#222222")
    for paw in PAWS:
        own = result.contacts[result.contacts["paw"] == paw]
        axes.scatter(own["x"], own["y"], 24, PAW_COLOURS[paw], label=paw)
    unit = "px" if result.kind == "video" else "mm"
    axes.set(xlabel=f"x ({unit})", ylabel=f"y ({unit})")
    figure.legend(loc="outside lower center", ncols=4, frameon=False, fontsize="small", columnspacing=1)


def pressure(result: "Result", figure: "Figure") -> None:
    assert result.paw_masks is not None and result.intensity is not None and result.scene is not None
    stacks = PawStacks(result.paw_masks, result.intensity)
    images = pressure_images(result.contacts, stacks, result.body, result.scene.body_length)
    panels = figure.subplots(1, len(PAWS))
    for axes, paw, image in zip(panels, PAWS, images, strict=True):
        shown = axes.imshow(image, cmap="magma", vmin=0, vmax=max(1, images.max()))
        axes.set(title=paw, xticks=[], yticks=[])
    figure.colorbar(shown, ax=panels, location="bottom", shrink=0.6, label="grey levels above background; heading up")


def intensity(result: "Result", figure: "Figure") -> None:
    panels = figure.subplots(len(PAWS), sharex=True, sharey=True)
    for axes, paw in zip(panels, PAWS, strict=True):
        own, values = result.paws[result.paws["paw"] == paw], np.zeros(result.frame_count)
        values[own["frame"].to_numpy()] = own["mean_intensity"]
        axes.fill_between(range(result.frame_count), values, color=PAW_COLOURS[paw], step="post", linewidth=0)
        axes.set(ylabel=paw, xlabel="frame", xlim=(0, result.frame_count))
        axes.label_outer()
    figure.supylabel("mean intensity", fontsize="medium")
