"""The result of the network pipeline."""

from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd

from napari_rodent_vision.core import result as core
from napari_rodent_vision.core.report import Plot, quantity
from napari_rodent_vision.core.source import need
from napari_rodent_vision.imaging.channels import take_channel
from napari_rodent_vision.imaging.drawing import Picture, View
from napari_rodent_vision.io.graphs import edge_table, load_graph, node_table, portable, save_graph
from napari_rodent_vision.io.swc import save_swc
from napari_rodent_vision.io.tables import save_csv
from napari_rodent_vision.io.tiff import Tiff, save_tiff
from napari_rodent_vision.network import plots
from napari_rodent_vision.network.find.graph import Gauge
from napari_rodent_vision.network.find.pads import PAD_COLUMNS, no_pads
from napari_rodent_vision.network.find.preprocess import filled
from napari_rodent_vision.network.find.specimen import Derived, Specimen
from napari_rodent_vision.network.measure import arbors, topology
from napari_rodent_vision.network.measure.electrodes import tie_cells
from napari_rodent_vision.network.measure.links import cell_links
from napari_rodent_vision.network.overlay import Field
from napari_rodent_vision.network.parts import CELL_KINDS, place
from napari_rodent_vision.network.settings import Settings
from napari_rodent_vision.progress import Progress

# Each picture's file, and the stage that makes it.
_PICTURES = {
    "image": "",
    "occlusion": "obstructions",
    "filled": "fill",
    "cell_labels": "cells",
    "mask": "segment",
    "skeleton": "thin",
}
_OPTIONAL_PICTURES = "nuclei", "left_out"
_SHOLL_IN_STUDIES = 10  # radii; further out few cells reach, and each is one more comparison to correct for


@dataclass(frozen=True)
class Recount:
    """The cells that were found again in a smaller copy of a `view` of the picture: their labels, and their x + iy."""

    view: View
    labels: np.ndarray
    places: np.ndarray


@dataclass(eq=False, repr=False)
class Result(core.Result):
    """`graph` is a networkx multigraph. `cells`, `connectivity`, `electrodes`, `sholl` and `measures` are tables."""

    settings: Settings = field(default_factory=Settings)
    derived: Derived = field(default_factory=Derived)
    image: np.ndarray = field(default_factory=lambda: np.zeros((0, 0)))
    nuclei: np.ndarray | None = None
    left_out: np.ndarray | None = None  # what is no culture, or outside the region
    pads: pd.DataFrame = field(default_factory=no_pads)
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
    sholl: pd.DataFrame = None
    reservoir: pd.DataFrame = None
    recount: Recount | None = None  # kept by the checks, so that an edit of the graph need not wait for it again

    settings_class = Settings
    table_names = ("measures", "cells", "connectivity", "electrodes", "sholl", "reservoir")

    @property
    def um_per_px(self) -> float | None:
        return self.settings.graph.um_per_px or self.derived.get("um_per_px")

    @property
    def unit(self) -> str:
        return "µm" if self.um_per_px else "px"

    @property
    def channel(self) -> str:
        """That of `image` which has the neurites."""
        return self.derived.get("channel", self.settings.picture.channel)

    @property
    def outside(self) -> np.ndarray:
        """`left_out`, or an empty mask where there is none."""
        return np.zeros(self.image.shape[:2], bool) if self.left_out is None else self.left_out

    def gauge(self) -> Gauge:
        return Gauge.of(self.mask, self.occlusion, self.um_per_px)

    def specimen(self, stage: str) -> Specimen:
        """Return what a method of that stage has to go by."""
        nuclei = self.nuclei if stage == "cells" else None
        if nuclei is not None:
            nuclei = filled(take_channel(nuclei, "grey"), self.occlusion | self.outside)
        pictures = self.image, self.filled, nuclei, self.occlusion, self.outside
        return Specimen(*pictures, self.um_per_px, self.settings, self.derived, partial(self.warn, stage))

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
        self.electrodes = tie_cells(self.pads, self.cells, self.cell_labels, settings.electrode_reach)
        self._measure_cells()

    def _measure_cells(self) -> None:
        scale, found = self.um_per_px or 1.0, arbors.find_arbors(self.graph)
        self.sholl = arbors.sholl_table(self.graph, found, self._soma_radii(), self.settings.graph.sholl_step, scale)
        per_cell = arbors.arbor_table(self.graph, found).join(arbors.sholl_peaks(self.sholl)).fillna({"sholl_peak": 0})
        self.cells = self.cells.drop(columns=per_cell.columns, errors="ignore").join(per_cell, on="cell")
        rows = arbors.picture_measures(self.graph, self.cells, np.count_nonzero(~self.outside) * scale**2, self.unit)
        self.measures = pd.concat([self.measures, rows], ignore_index=True)

    def _soma_radii(self) -> pd.Series:
        """Return each cell's radius in pixels, by its number."""
        return self.cells.set_index("cell")[["width", "height"]].mean(axis=1) / 2

    def _mean_sholl(self) -> pd.DataFrame:
        return arbors.mean_sholl(self.sholl, self.cells["cell"][self.cells["kind"] == "neuron"])

    def plain_graph(self) -> nx.MultiGraph:
        """Return a copy of `graph` that networkx can write in any format. Its paths are text, as in `graph.graphml`."""
        return portable(self.graph)

    def cell_graph(self) -> nx.Graph:
        """Return the neurons and clusters, joined by the links of `connectivity`."""
        return topology.cell_graph(self.graph, self.connectivity)

    def tables(self) -> dict[str, pd.DataFrame]:
        parts = {"nodes": node_table(self.graph), "edges": edge_table(self.graph)} if "graph" in self.done else {}
        return super().tables() | parts

    def opened_input(self) -> np.ndarray | Path:
        """Return what was analysed, with all its channels. Of a file with several channels, `image` is only one."""
        if self.derived.get("several_channels"):
            return need(self.source.path, self.source)
        return self.source.path if self.source.path and "projections" in self.derived else self.image

    def summary(self) -> dict[str, str]:
        facts = {"Picture": f"{self.image.shape[1]} x {self.image.shape[0]} px"}
        if "channels" in self.derived:
            facts["Channels"] = self.derived["channels"]
        if self.left_out is not None:
            facts["Left out"] = f"{self.left_out.mean():.1%} of the picture, as overlays or outside the field or region"
        if self.cells is not None:
            counts = {kind: int((self.cells["kind"] == kind).sum()) for kind in CELL_KINDS}
            facts["Cells"] = ", ".join(f"{count} {kind}{'s' * (count != 1)}" for kind, count in counts.items())
        if self.connectivity is not None:
            facts["Electrodes"] = f"{len(self.electrodes)} pads; {self.occlusion.mean():.0%} of the picture is hidden"
            edges = f"{self.graph.number_of_edges()} edges (pieces of neurite between nodes)"
            facts["Graph"] = f"{len(self.graph)} nodes, {edges}"
            facts["Links"] = (
                f"{len(self.connectivity)}, with {self.connectivity['inferred'].sum()} inferred behind an electrode"
            )
        return facts

    def key_facts(self) -> dict[str, str]:
        if "graph" not in self.done:
            return {}
        value = self.measures.set_index("parameter")["value"]
        length = quantity(value["neurite_length"], self.unit) + " in all"
        if pd.notna(per_cell := value.get("neurite_length_per_cell")):
            length += f", {quantity(per_cell, self.unit)} per cell"
        links = f"{value['links']:.0f} pairs of cells that neurites join"
        return {"Cells": f"{value['cells']:.0f} neurons or clusters", "Neurite length": length, "Links": links}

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
        if self.sholl is not None and len(profile := self._mean_sholl()):
            chosen["Sholl profile"] = partial(plots.sholl, profile, self.unit)
        if self.reservoir is not None:
            chosen["Reservoir tasks"] = partial(plots.reservoir, self.reservoir)
        return chosen

    def measurements(self) -> pd.DataFrame:
        counts = [(f"{kind}s", (self.cells["kind"] == kind).sum(), "count") for kind in CELL_KINDS]
        rows = [*self.measures[["parameter", "value", "unit"]].itertuples(index=False), *counts]
        if self.sholl is not None and (self.cells["kind"] == "neuron").any():
            radii = self.settings.graph.sholl_step * np.arange(1, _SHOLL_IN_STUDIES + 1)
            profile = self._mean_sholl()["mean"].tolist() + [0.0] * _SHOLL_IN_STUDIES
            unit = self.unit.replace("µ", "u")
            rows += [
                (f"sholl_at_{radius:g}_{unit}", mean, "count") for radius, mean in zip(radii, profile, strict=False)
            ]
        return core.parameter_table(rows)

    def _write(self, folder: Path) -> None:
        for name in (*_PICTURES, *_OPTIONAL_PICTURES):
            picture = getattr(self, name)
            if picture is not None and picture.size:
                save_tiff(folder / f"{name}.tif", picture, self.um_per_px if picture.dtype == bool else None)
        if "graph" in self.done:
            save_graph(folder / "graph.graphml", self.graph)
        if "graph" in self.done and "waiting_stages" not in self.derived:
            self._write_swc(folder)
        if "graph" not in self.done or "waiting_stages" in self.derived:  # or `electrodes.csv` has them
            save_csv(folder / "pads.csv", self.pads)

    def _write_swc(self, folder: Path) -> None:
        radii = self._soma_radii()
        for cell, branches in arbors.find_arbors(self.graph).items():
            points = arbors.swc_points(place(self.graph, cell), radii[cell], cell, branches, self.um_per_px or 1.0)
            save_swc(folder / f"traced_cell_{cell}.swc", points, self.unit)

    def _read(self, folder: Path) -> None:
        self.notes.pop("load", None)  # the folder has its own copy of the picture
        for name, stage in _PICTURES.items():
            if stage in ("", *self.done) or (
                self.kind != "image" and name != "filled" and (folder / f"{name}.tif").exists()
            ):
                picture = Tiff(folder / f"{name}.tif")[:]
                setattr(self, name, picture > 0 if getattr(self, name).dtype == bool else picture)
        self.nuclei = Tiff(own)[:] if (own := folder / "nuclei.tif").exists() else None
        self.left_out = Tiff(own)[:] > 0 if (own := folder / "left_out.tif").exists() else None
        if (folder / "pads.csv").exists():
            self.pads = pd.read_csv(folder / "pads.csv", dtype=float)
        elif self.electrodes is not None:
            self.pads = self.electrodes[PAD_COLUMNS].astype(float)
        # Earlier releases did not record these two, and took them from the settings and the model's hash.
        if "fill" in self.done:
            self.derived.setdefault("inpainted", self.settings.fill.inpainter != "dish" and bool(self.occlusion.any()))
        if "segment" in self.done:
            self.derived.setdefault("mask_lacks_cells", "segmenter_sha256" in self.derived)
        if "graph" in self.done:
            self.graph = load_graph(folder / "graph.graphml")
