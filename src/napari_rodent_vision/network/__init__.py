"""Micrographs of cultured neurons, to a graph with typed nodes."""

from typing import TYPE_CHECKING

from napari_rodent_vision.exports import OF_A_PIPELINE, lazy_exports

if TYPE_CHECKING:
    from napari_rodent_vision.learning.settings import TrainingSettings
    from napari_rodent_vision.network.measure.reservoir import automaton, compare_reservoirs, reservoir_matrix
    from napari_rodent_vision.network.paper.training import train
    from napari_rodent_vision.network.pipeline import analyze, load
    from napari_rodent_vision.network.result import Result
    from napari_rodent_vision.network.settings import Settings

__all__ = [
    "Result",
    "Settings",
    "TrainingSettings",
    "analyze",
    "automaton",
    "compare_reservoirs",
    "load",
    "reservoir_matrix",
    "train",
]
__getattr__, __dir__ = lazy_exports(
    __name__,
    **OF_A_PIPELINE,
    automaton=".measure.reservoir",
    compare_reservoirs=".measure.reservoir",
    reservoir_matrix=".measure.reservoir",
    train=".paper.training",
    TrainingSettings="..learning.settings",
)
