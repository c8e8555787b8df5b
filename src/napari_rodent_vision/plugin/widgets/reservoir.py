"""The widget that runs a network as a reservoir or an automaton."""

from collections.abc import Generator
from dataclasses import replace
from typing import Any

from qtpy.QtWidgets import QDoubleSpinBox, QLabel, QSpinBox

from napari_rodent_vision.network.measure import reservoir
from napari_rodent_vision.plugin.layers import network as drawing
from napari_rodent_vision.plugin.widgets.panel import Panel
from napari_rodent_vision.progress import Progress


class ReservoirWidget(Panel):
    pipeline_name = "network"

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.radius = self._number(
            "Spectral radius",
            "Near 1, inputs echo for longer.",
            QDoubleSpinBox(minimum=0.05, maximum=2, singleStep=0.05, value=0.9),
        )
        self.inhibitory = self._number(
            "Inhibitory share", "Of the cells, drawn at random.", QDoubleSpinBox(maximum=1, singleStep=0.05, value=0.2)
        )
        self.seeds = self._number("Seeds", "Runs per kind of graph.", QSpinBox(minimum=1, value=5))
        self.row(
            self.button("Compare as a reservoir", "Memory capacity and NARMA-10, beside rewired graphs.", self.compare)
        )
        self.threshold = self._number(
            "Firing threshold",
            "The share of its neighbours that makes a cell fire.",
            QDoubleSpinBox(maximum=1, singleStep=0.05, value=0.2),
        )
        self.row(self.button("Run as an automaton", "Adds a layer of activity over time.", self.animate))
        self.finish()

    def _number(self, title: str, tip: str, box: Any) -> Any:
        box.setToolTip(tip)
        self.row(QLabel(title), box)
        return box

    def compare(self) -> None:
        session = self.need_session("graph")
        result, values = session.result, (self.seeds.value(), self.radius.value(), self.inhibitory.value())

        def work(progress: Progress) -> Generator[None, None, Any]:
            yield
            return reservoir.compare_reservoirs(result, *values, progress)

        def done(table: Any) -> None:
            if session.result is result:
                session.commit(self.viewer, replace(result, reservoir=table), ())
            means = table.groupby("graph", sort=False).mean()
            self.say(
                *(
                    f"{row.Index}: memory {row.memory_capacity:.1f}, NARMA-10 error {row.narma10_nrmse:.2f}"
                    for row in means.itertuples()
                )
            )

        self.start(work, done)

    def animate(self) -> None:
        session = self.need_session("graph")
        firing = reservoir.automaton(session.result, threshold=self.threshold.value())
        session.show(self.viewer, drawing.activity(session.result, firing))
        self.say(f"On average {firing.to_numpy().mean():.0%} of the cells fire. Play the slider to watch.")
