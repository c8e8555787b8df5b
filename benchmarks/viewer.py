"""The viewer's part of `speed.py`: `python benchmarks/viewer.py VIDEO RESULT`."""

import sys
import time
from collections.abc import Callable
from typing import Any

import napari
import numpy as np
from napari.layers import Labels, Points
from qtpy.QtWidgets import QApplication
from speed import show

from napari_rodent_vision import network
from napari_rodent_vision.plugin.menu import PLUGIN, WORKBENCH, docked_widget
from napari_rodent_vision.plugin.readers import result_layers


def timed(action: Callable[[], Any]) -> float:
    """Return the seconds until the action is done and drawn."""
    start = time.perf_counter()
    action()
    for _ in range(2):
        QApplication.processEvents()
    return time.perf_counter() - start


def stepping(viewer: Any) -> np.ndarray:
    """Return the milliseconds of a step: until the layers have their data, and until they are drawn."""
    times = []
    for frame in range(3000, 3060):
        start = time.perf_counter()
        viewer.dims.set_point(0, frame)
        ready = time.perf_counter() - start
        times.append((ready, ready + timed(lambda: None)))
    return 1000 * np.median(times, axis=0)


def show_steps(what: str, viewer: Any, bare: np.ndarray) -> None:
    for part, ours, theirs in zip(("before drawing", "drawn"), stepping(viewer), bare, strict=True):
        show(f"a step with {what}, {part}", ours, "the bare video", theirs, "ms")


def plain_layers(viewer: Any) -> None:
    """Put a napari layer with one item per frame in the place of each visible layer of the result."""
    count = len(viewer.layers[0].data)
    places = np.column_stack([np.arange(count), np.full((count, 2), 100)])
    for layer in list(viewer.layers)[1:]:
        viewer.layers.remove(layer)
        if not layer.visible:
            continue
        if isinstance(layer, Labels):
            viewer.add_labels(np.broadcast_to(np.eye(480, 640, dtype=np.uint8), (count, 480, 640)))
        elif isinstance(layer, Points):
            viewer.add_points(places, text={"string": {"constant": "RF"}})
        else:
            viewer.add_vectors(np.stack([places, places * [0, 1, 1]], axis=1))


def cancelling(viewer: Any) -> float:
    panel, waits = docked_widget(viewer, WORKBENCH).open_page("Footprints: analyse"), []

    def wait(until: Callable[[], bool]) -> None:
        while not until():
            QApplication.processEvents()
            time.sleep(0.01)

    for delay in (0.3, 1, 2, 4):
        panel.run_button.click()
        end = time.perf_counter() + delay
        wait(lambda end=end: time.perf_counter() > end)
        panel.cancel.click()
        waits.append(timed(lambda: wait(lambda: panel.worker is None)))
    return max(waits)


def main(video: str, folder: str) -> None:
    viewer = napari.Viewer()
    viewer.open(video, plugin=PLUGIN)
    timed(lambda: None)
    bare = stepping(viewer)
    show("Cancel, at worst", cancelling(viewer), "the target", 1)
    viewer.layers.clear()
    viewer.open(folder, plugin=PLUGIN)
    show_steps("the result's layers", viewer, bare)
    plain_layers(viewer)
    show_steps("plain napari layers of those kinds", viewer, bare)
    viewer.layers.clear()
    viewer.open(folder, plugin=PLUGIN)
    for layer in viewer.layers:
        layer.visible = True
    show_steps("the hidden ones too", viewer, bare)
    viewer.layers.clear()
    mask = np.zeros((3200, 3200), np.uint8)
    mask[10::20], mask[:, 10::20] = 1, 1
    result = network.analyze(mask, from_mask=True, crossings="join")
    seconds = timed(
        lambda: [getattr(viewer, f"add_{kind}")(data, **more) for data, more, kind in result_layers(result)]
    )
    show(f"showing {result.graph.number_of_edges()} edges", seconds, "the target", 5)
    viewer.close()


if __name__ == "__main__":
    main(*sys.argv[1:])
