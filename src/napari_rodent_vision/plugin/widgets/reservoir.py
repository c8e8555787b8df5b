"""The widget that runs a network as a reservoir or an automaton."""

from collections.abc import Generator
from dataclasses import replace
from typing import Any

import pandas as pd
from qtpy.QtWidgets import QDoubleSpinBox, QLabel, QSpinBox, QWidget

from napari_rodent_vision.network.measure import reservoir
from napari_rodent_vision.plugin.layers.network import activity
from napari_rodent_vision.plugin.widgets.panel import Panel
from napari_rodent_vision.progress import Progress


class ReservoirWidget(Panel):
    """Simulates activity on the graph of a culture."""

    pipeline_name = "network"

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.radius = QDoubleSpinBox(minimum=0.05, maximum=2, singleStep=0.05, value=0.9)
        self.inhibitory = QDoubleSpinBox(maximum=1, singleStep=0.05, value=0.2)
        self.seeds = QSpinBox(minimum=1, value=5)
        self.threshold = QDoubleSpinBox(maximum=1, singleStep=0.05, value=0.2)
        self._add_field("Spectral radius", "Near 1, inputs echo for longer.", self.radius)
        self._add_field("Inhibitory share", "Of the cells, drawn at random.", self.inhibitory)
        self._add_field("Seeds", "Runs per kind of graph.", self.seeds)
        compare_tip = "Memory capacity and NARMA-10, beside rewired graphs."
        self.row(self.button("Compare as a reservoir", compare_tip, self.compare))
        self._add_field("Firing threshold", "The share of its neighbours that makes a cell fire.", self.threshold)
        self.row(self.button("Run as an automaton", "Adds a layer of activity over time.", self.animate))
        self.finish()

    def _add_field(self, title: str, tip: str, field: QWidget) -> None:
        field.setToolTip(tip)
        self.row(QLabel(title), field)

    def compare(self) -> None:
        """Score the graph as a reservoir beside rewired ones, and keep the scores in the result."""
        session = self.need_session("graph")
        result = session.result
        seeds = self.seeds.value()
        spectral_radius = self.radius.value()
        inhibitory_share = self.inhibitory.value()

        def work(progress: Progress) -> Generator[None, None, pd.DataFrame]:
            yield
            return reservoir.compare_reservoirs(result, seeds, spectral_radius, inhibitory_share, progress)

        def done(scores: pd.DataFrame) -> None:
            if session.result is result:
                session.commit(self.viewer, replace(result, reservoir=scores), stages=())
            self.say(*_mean_scores_in_words(scores))

        self.start(work, done)

    def animate(self) -> None:
        """Run the graph as an automaton, and show its firing cells as a layer over time."""
        session = self.need_session("graph")
        firing = reservoir.automaton(session.result, threshold=self.threshold.value())
        session.show(self.viewer, activity(session.result, firing))
        share_firing = firing.to_numpy().mean()
        self.say(f"On average {share_firing:.0%} of the cells fire. Play the slider to watch.")


def _mean_scores_in_words(scores: pd.DataFrame) -> list[str]:
    """Return a line for each kind of graph, with its scores averaged over the seeds."""
    means = scores.groupby("graph", sort=False).mean()
    return [
        f"{graph.Index}: memory {graph.memory_capacity:.1f}, NARMA-10 error {graph.narma10_nrmse:.2f}"
        for graph in means.itertuples()
    ]
