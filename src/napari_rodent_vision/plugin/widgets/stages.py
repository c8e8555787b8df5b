"""The widgets that the manifest names for each analysis, made from its declaration when they are asked for.

`limb` runs the whole analysis of that name, `limb_fit` one of its stages, and `limb_plots` shows its plots.
"""

from functools import cache

from napari_rodent_vision import analyses
from napari_rodent_vision.plugin.widgets.panel import Panel
from napari_rodent_vision.plugin.widgets.plots import PlotsWidget
from napari_rodent_vision.plugin.widgets.run import RunWidget


@cache
def __getattr__(name: str) -> type[Panel]:
    """Return the widget class of a name such as `limb_fit`."""
    analysis, _, part = name.partition("_")
    if analysis in analyses.ANALYSES:
        if not part:
            return RunWidget.of(analysis)
        if part == "plots":
            return PlotsWidget.of(analysis)
        if any(stage.name == part for stage in analyses.pipeline(analysis).stages):
            return RunWidget.of(analysis, stage_name=part)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
