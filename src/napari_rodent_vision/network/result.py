"""The result of the network pipeline."""

from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd

from napari_rodent_vision.core import result as core
from napari_rodent_vision.core.drawing import Picture, View
from napari_rodent_vision.core.progress import Progress
from napari_rodent_vision.core.report import Plot
from napari_rodent_vision.io.graphs import edge_table, load_graph, node_table, save_graph
from napari_rodent_vision.io.tiff import Tiff, save_tiff
from napari_rodent_vision.network import plots
from napari_rodent_vision.network.find.graph import Gauge
from napari_rodent_vision.network.find.obstructions import find_pads
from napari_rodent_vision.network.find.specimen import Derived, Specimen
from napari_rodent_vision.network.measure import topology
from napari_rodent_vision.network.measure.electrodes import tie_cells
from napari_rodent_vision.network.measure.links import cell_links
from napari_rodent_vision.network.overlay import Field
from napari_rodent_vision.network.parts import CELL_KINDS
from napari_rodent_vision.network.settings import Settings

# Each picture's file, and the stage that makes it.
_PICTURES = {
    "image": "",
    "occlusion": "obstructions",
    "filled": "fill",
    "cell_labels": "cells",
    "mask": "segment",
    "skeleton": "thin",
}


@dataclass(frozen=True)
class Recount:
    """The cells that were found again in a smaller copy of a `view` of the picture: their labels, and their x + iy."""

    view: View
    labels: np.ndarray
    places: np.ndarray


@dataclass(eq=False, repr=False)
class Result(core.Result):
    """`graph` is a networkx multigraph. `cells`, `connectivity`, `electrodes` and `measures` are tables."""

    settings: Settings = field(default_factory=Settings)
    derived: Derived = field(default_factory=Derived)
    image: np.ndarray = field(default_factory=lambda: np.zeros((0, 0)))
    occlusion: np.ndarray = field(default_factory=lambda: np.zeros((0, 0), bool))
    filled: np.ndarray = field(default_factory=lambda: np.zeros((0, 0)))
    cell_labels: np.ndarray = field(default_factory=lambda: np.zeros((0, 0), np.int32))
    mask: np.ndarray = field(default_factory=lambda: np.zeros((0, 0), bool))
    skeleton: np.ndarray = field(default_factory=lambda: np.zeros((0, 0), bool))
    graph: nx.MultiGraph = field(default_factory=nx.MultiGraph)
    cells: pd.DataFrame = None
    connectivity: pd.DataFrame = None
    electrodes: pd.DataFrame = None
    measures: pd.DataFrame = None
    reservoir: pd.DataFrame = None
    recount: Recount | None = None  # kept by the checks, so that an edit of the graph need not wait for it again

    settings_class = Settings
    table_names = ("measures", "cells", "connectivity", "electrodes", "reservoir")

    @property
    def um_per_px(self) -> float | None:
        return self.settings.graph.um_per_px or self.derived.get("um_per_px")

    @property
    def unit(self) -> str:
        return "µm" if self.um_per_px else "px"

    def gauge(self) -> Gauge:
        return Gauge.of(self.mask, self.occlusion, self.um_per_px)

    def specimen(self, stage: str) -> Specimen:
        """Return what a method of that stage has to go by."""
        note = partial(self.warn, stage)
        return Specimen(self.image, self.filled, self.occlusion, self.um_per_px, self.settings, self.derived, note)

    def tabulate(self, progress: Progress) -> None:
        """Derive the tables that follow from the graph, whether it was traced, edited or read from a file."""
        settings, graph, soma = self.settings.graph, self.graph, self.derived["soma_size"]
        rows, columns = self.image.shape[:2]
        graph.graph = {
            "unit": self.unit,
            "um_per_px": self.um_per_px,
            "rows": rows,
            "columns": columns,
            "soma_size": soma,
        }
        self.connectivity = cell_links(graph, settings.max_link * soma * (self.um_per_px or 1), progress)
        linked = self.cell_graph()
        groups = topology.communities(linked)
        topology.mark_communities(graph, groups)
        self.measures, self.reservoir = topology.measure(graph, linked, groups, self.unit), None
        self.electrodes = tie_cells(find_pads(self.occlusion), self.cells, self.cell_labels, settings.electrode_reach)

    def cell_graph(self) -> nx.Graph:
        """Return the neurons and clusters, joined by the links of `connectivity`."""
        return topology.cell_graph(self.graph, self.connectivity)

    def tables(self) -> dict[str, pd.DataFrame]:
        parts = {"nodes": node_table(self.graph), "edges": edge_table(self.graph)} if "graph" in self.done else {}
        return super().tables() | parts

    def opened_input(self) -> np.ndarray:
        return self.image

    def summary(self) -> dict[str, str]:
        facts = {"Picture": f"{self.image.shape[1]} x {self.image.shape[0]} px"}
        if self.cells is not None:
            counts = {kind: int((self.cells["kind"] == kind).sum()) for kind in CELL_KINDS}
            facts["Cells"] = ", ".join(f"{count} {kind}{'s' * (count != 1)}" for kind, count in counts.items())
        if self.connectivity is not None:
            facts["Electrodes"] = f"{len(self.electrodes)} pads; {self.occlusion.mean():.0%} of the picture is hidden"
            facts["Graph"] = f"{len(self.graph)} nodes, {self.graph.number_of_edges()} edges"
            facts["Links"] = f"{len(self.connectivity)}, of which {int(self.connectivity['inferred'].sum())} inferred"
        return facts

    def key_numbers(self) -> pd.DataFrame | None:
        return self.measures

    def drawn_field(self) -> Field:
        parts = self.image, self.occlusion, self.cell_labels, self.cells, self.electrodes, self.graph
        return Field(*parts, self.derived["soma_size"])

    def pictures(self) -> list[Picture]:
        return self.drawn_field().pictures(self.quality) if "graph" in self.done else []

    def thumbnail(self) -> np.ndarray:
        return self.drawn_field().picture(View.whole(self.image.shape, core.THUMBNAIL))

    def plots(self) -> dict[str, Plot]:
        if "graph" not in self.done:
            return {}
        linked = self.cell_graph()
        chosen: dict[str, Plot] = {
            "Graph": partial(plots.overlay, self.image, self.graph, self.cells),
            "Degrees and lengths": partial(plots.distributions, self.graph, linked, self.unit),
        }
        if len(self.connectivity):
            chosen["Communities"] = partial(plots.communities, linked, len(self.image))
        if self.reservoir is not None:
            chosen["Reservoir tasks"] = partial(plots.reservoir, self.reservoir)
        return chosen

    def measurements(self) -> pd.DataFrame:
        counts = [(f"{kind}s", (self.cells["kind"] == kind).sum(), "count") for kind in CELL_KINDS]
        return core.parameter_table([*self.measures[["parameter", "value", "unit"]].itertuples(index=False), *counts])

    def _write(self, folder: Path) -> None:
        for name in _PICTURES:
            picture = getattr(self, name)
            if picture.size:
                save_tiff(folder / f"{name}.tif", picture, self.um_per_px if picture.dtype == bool else None)
        if "graph" in self.done:
            save_graph(folder / "graph.graphml", self.graph)

    def _read(self, folder: Path) -> None:
        self.notes.pop("load", None)  # the folder has its own copy of the picture
        for name, stage in _PICTURES.items():
            if stage in ("", *self.done) or (
                self.kind != "image" and name != "filled" and (folder / f"{name}.tif").exists()
            ):
                picture = Tiff(folder / f"{name}.tif")[:]
                setattr(self, name, picture > 0 if getattr(self, name).dtype == bool else picture)
        # Earlier releases did not record these two, and took them from the settings and the model's hash.
        if "fill" in self.done:
            self.derived.setdefault("inpainted", self.settings.fill.inpainter != "dish" and bool(self.occlusion.any()))
        if "segment" in self.done:
            self.derived.setdefault("mask_lacks_cells", "segmenter_sha256" in self.derived)
        if "graph" in self.done:
            self.graph = load_graph(folder / "graph.graphml")
