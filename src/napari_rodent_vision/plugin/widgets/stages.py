"""The widgets that the manifest names. napari passes a widget nothing but the viewer, so each is its own class."""

from napari_rodent_vision.plugin.widgets.panel import Panel
from napari_rodent_vision.plugin.widgets.plots import PlotsWidget
from napari_rodent_vision.plugin.widgets.run import RunWidget


def _widget(base: type[Panel], pipeline: str, stage: str | None = None) -> type:
    return type(base.__name__, (base,), {"pipeline_name": pipeline, "stage_name": stage})


footprints = _widget(RunWidget, "footprints")
footprints_background = _widget(RunWidget, "footprints", "background")
footprints_segment = _widget(RunWidget, "footprints", "segment")
footprints_heading = _widget(RunWidget, "footprints", "heading")
footprints_contacts = _widget(RunWidget, "footprints", "contacts")
footprints_gait = _widget(RunWidget, "footprints", "gait")
footprints_plots = _widget(PlotsWidget, "footprints")

limb = _widget(RunWidget, "limb")
limb_marks = _widget(RunWidget, "limb", "marks")
limb_fit = _widget(RunWidget, "limb", "fit")
limb_angles = _widget(RunWidget, "limb", "angles")
limb_steps = _widget(RunWidget, "limb", "steps")
limb_plots = _widget(PlotsWidget, "limb")

network = _widget(RunWidget, "network")
network_obstructions = _widget(RunWidget, "network", "obstructions")
network_fill = _widget(RunWidget, "network", "fill")
network_cells = _widget(RunWidget, "network", "cells")
network_segment = _widget(RunWidget, "network", "segment")
network_thin = _widget(RunWidget, "network", "thin")
network_graph = _widget(RunWidget, "network", "graph")
network_plots = _widget(PlotsWidget, "network")
