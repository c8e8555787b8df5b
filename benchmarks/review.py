"""How long an edit takes in the viewer, beside the analysis that it corrects: `python benchmarks/review.py`."""

import os
import tempfile
import time
from collections.abc import Callable
from typing import Any

import napari
from qtpy.QtTest import QTest
from speed import show

from napari_rodent_vision import footprints, limb, network, review
from napari_rodent_vision.footprints.simulate import Walk
from napari_rodent_vision.limb.simulate import Stride
from napari_rodent_vision.network.simulate import simulate_culture
from napari_rodent_vision.plugin.menu import WORKBENCH, docked_widget
from napari_rodent_vision.plugin.widgets.showing import show_result

FPS = 100
MINUTES = (1, 60)
SETTLING_MS = 1500  # for the docks to open


def timed(action: Callable[[], Any]) -> tuple[Any, float]:
    start = time.perf_counter()
    return action(), time.perf_counter() - start


def review_page(viewer: Any, result: Any) -> Any:
    viewer.layers.clear()
    show_result(viewer, result)
    bench = docked_widget(viewer, WORKBENCH)
    bench.refresh()
    bench.tabs["Review"].click()
    QTest.qWait(SETTLING_MS)
    return bench.page


def until_shown(page: Any, change: Callable[[Any], Any]) -> float:
    """Return the seconds from an edit until its numbers are on the page."""
    start = time.perf_counter()
    page.correct(change)
    while page.worker is not None:
        QTest.qWait(5)
    return time.perf_counter() - start


def gait(viewer: Any, analysis: Any, tracks: Any, minutes: int) -> None:
    result, analysing = timed(lambda: analysis.analyze(tracks, fps=FPS))
    page = review_page(viewer, result)
    paw, first, _ = review.stances(result).iloc[20]
    what = f"{result.settings.pipeline}, {minutes} min"
    editing = until_shown(page, lambda result: review.move_stance(result, paw, first, first_frame=first + 1))
    show(f"an edit of {what}", editing, "its analysis", analysing)
    _, zoomed_in = timed(page.timeline.grab)
    page.timeline.look_at(0, result.frame_count)
    _, whole = timed(page.timeline.grab)
    show(f"drawing the whole timeline of {what}", 1000 * whole, "six strides", 1000 * zoomed_in, "ms")


def culture(viewer: Any, side: int) -> None:
    picture = simulate_culture(side).image
    result, analysing = timed(lambda: network.analyze(picture))
    page = review_page(viewer, result)
    page.select_cell(int(result.connectivity["source"][0]))
    *_, path = next(iter(result.graph.edges(data="path")))
    editing = until_shown(page, lambda result: review.cut_neurite(result, path[0]))
    show(f"a cut among {len(result.cells)} cells in {side} px", editing, "its analysis", analysing)


def main() -> None:
    viewer = napari.Viewer()
    for minutes in MINUTES:
        frame_count = 60 * FPS * minutes
        gait(viewer, footprints, Walk(count=frame_count, rest=(0, 0), fps=FPS).tracks(0.2), minutes)
        gait(viewer, limb, Stride(count=frame_count).tracks(0.2), minutes)
    for side in (1024, 2048):
        culture(viewer, side)
    viewer.close()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home:
        os.environ["RODENT_VISION_HOME"] = home
        main()
