"""Many recordings, from a study sheet to tables, statistics and a report."""

from typing import TYPE_CHECKING

from napari_rodent_vision.exports import lazy_exports

if TYPE_CHECKING:
    from napari_rodent_vision.study.batch import analyze
    from napari_rodent_vision.study.curves import compare_curves
    from napari_rodent_vision.study.report import draw_figures
    from napari_rodent_vision.study.statistics import compare_groups

__all__ = ["analyze", "compare_curves", "compare_groups", "draw_figures"]
__getattr__, __dir__ = lazy_exports(
    __name__, analyze=".batch", compare_curves=".curves", draw_figures=".report", compare_groups=".statistics"
)
