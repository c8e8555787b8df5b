"""The result of the network pipeline."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from napari_rodent_vision.core import result as core
from napari_rodent_vision.core.findings import THUMBNAIL, Input, parameter_table
from napari_rodent_vision.core.report import Plot, counted, quantity
from napari_rodent_vision.core.source import need
from napari_rodent_vision.data.micrograph import Micrograph
from napari_rodent_vision.data.parameter import Units
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.imaging.channels import take_channel
from napari_rodent_vision.imaging.drawing import Picture, View
from napari_rodent_vision.io.graphs import edge_table, load_graph, node_table, portable, save_graph
from napari_rodent_vision.network import files, methods, plots
from napari_rodent_vision.network.channels import NUCLEI, planes_by_name
from napari_rodent_vision.network.find.given import size_in_words
from napari_rodent_vision.network.find.graph import Gauge
from napari_rodent_vision.network.find.pads import no_pads
from napari_rodent_vision.network.find.preprocess import filled
from napari_rodent_vision.network.find.specimen import Derived, Specimen
from napari_rodent_vision.network.measure import topology, totals
from napari_rodent_vision.network.measure.arbors import Arbors, Layout, soma_radii
from napari_rodent_vision.network.measure.handing_over import as_handed_over
from napari_rodent_vision.network.measure.sholl import mean_sholl
from napari_rodent_vision.network.model.inference import Look
from napari_rodent_vision.network.overlay import Overlay
from napari_rodent_vision.network.parameters import PARAMETERS
from napari_rodent_vision.network.parts import GIVEN_TO, OTHER, single_neurons
from napari_rodent_vision.network.settings import Fill, Settings


@dataclass(frozen=True, eq=False)
class WithArrays:
    """An input, with the `nuclei` and the labels of the `cells` that are given in memory and not by a setting."""

    picture: Input | Micrograph
    nuclei: np.ndarray | None = None
    cells: np.ndarray | None = None


@dataclass(frozen=True)
class Recount:
    """The cells that were found again in a smaller copy of a `view` of the picture: their labels, and their x + iy."""

    view: View
    labels: np.ndarray
    places: np.ndarray


def _empty(dtype: type) -> Callable[[], np.ndarray]:
    """Return the maker of a picture that is empty until its stage has run."""
    return partial(np.zeros, (0, 0), dtype)


@dataclass(eq=False, repr=False)
class Result(core.Result):
    """A culture as pictures, a graph and tables.

    `graph` is a networkx multigraph. `cells`, `connectivity`, `electrodes`, `electrode_links`, `sholl` and `measures`
    are tables. The pictures, such as `mask` and `occlusion`, have the rows and columns of `image`.

    Examples
    --------
    >>> from napari_rodent_vision import network
    >>> culture = network.analyze("sample_data/simulated_culture.tif")
    >>> culture.connectivity.columns.tolist()
    ['source', 'target', 'length', 'inferred']
    >>> culture.mask.shape == culture.image.shape
    True
    """

    settings: Settings = field(default_factory=Settings)
    derived: Derived = field(default_factory=Derived)
    image: np.ndarray = field(default_factory=_empty(float))
    nuclei: np.ndarray | None = None
    left_out: np.ndarray | None = None  # what is no culture, or outside the region
    pads: pd.DataFrame = field(default_factory=no_pads)
    occlusion: np.ndarray = field(default_factory=_empty(bool))
    filled: np.ndarray = field(default_factory=_empty(float))
    cell_labels: np.ndarray = field(default_factory=_empty(np.int32))
    mask: np.ndarray = field(default_factory=_empty(bool))
    skeleton: np.ndarray = field(default_factory=_empty(bool))
    graph: nx.MultiGraph = field(default_factory=nx.MultiGraph)
    cells: pd.DataFrame = None
    connectivity: pd.DataFrame = None
    electrodes: pd.DataFrame = None
    electrode_links: pd.DataFrame = None
    measures: pd.DataFrame = None
    sholl: pd.DataFrame = None
    reservoir: pd.DataFrame = None
    channels: np.ndarray | None = None  # (channels, rows, columns) of a file that has several
    courses: np.ndarray | None = None  # the segmenter's centre lines within its mask, if it has given any
    looks: list[Look] = field(default_factory=list)  # kept by the generalist between its two stages
    recount: Recount | None = None  # kept by the checks, so that an edit of the graph need not wait for it again
    given_cells: np.ndarray | None = None  # labels that came as an array, kept so that the stages can run again

    settings_class = Settings
    table_names = ("measures", "cells", "connectivity", "electrodes", "sholl", "reservoir", "electrode_links")

    @property
    def shape(self) -> tuple[int, ...]:
        """The picture's rows and columns."""
        return self.image.shape[:2]

    @property
    def um_per_px(self) -> float | None:
        """The size of a pixel as it is set, or else as the file or the layer has it."""
        return self.settings.graph.um_per_px or self.derived.get("um_per_px")

    @property
    def units(self) -> Units:
        """The units of the measures: micrometres, or pixels if no scale is known."""
        return Units("µm", self.um_per_px) if self.um_per_px else Units()

    @property
    def unit(self) -> str:
        """The unit of length."""
        return self.units.length

    @property
    def channel(self) -> str:
        """That of `image` which has the neurites."""
        return self.derived.get("channel", self.settings.picture.channel)

    @property
    def outside(self) -> np.ndarray:
        """`left_out`, or an empty mask where there is none."""
        return np.zeros(self.shape, bool) if self.left_out is None else self.left_out

    @property
    def uses_rules(self) -> bool:
        """Whether any method but the generalist serves. Those need the polarity and the width before they start."""
        return {self.settings.cells.detector, self.settings.segmentation.segmenter} != {methods.GENERALIST}

    @property
    def is_retouched(self) -> bool:
        """Whether the user has asked for work on the picture, which the generalist is then shown in place of it."""
        fill = self.settings.fill
        has_own_steps = fill.preprocess not in ("", Fill().preprocess)
        return has_own_steps or fill.reference is not None or self.derived.get("inpainted", False)

    @property
    def ownership(self) -> str:
        """The name of the method that shares out the neurites among the cells."""
        if self.settings.graph.ownership != "auto":
            return self.settings.graph.ownership
        return "direction" if self.settings.segmentation.segmenter == methods.GENERALIST else "nearest"

    def planes(self) -> dict[str, np.ndarray]:
        """Return each channel by its name, with the nuclei if they are none of those."""
        if self.channels is None:
            planes = planes_by_name([self.image])
        else:
            planes = planes_by_name(list(self.channels), self.derived["channel_names"])
        if self.nuclei is not None and not any(np.array_equal(self.nuclei, plane) for plane in planes.values()):
            planes[NUCLEI] = self.nuclei
        return planes

    def _model_channels(self) -> list[np.ndarray]:
        """Return the channels that the generalist is shown."""
        names = self.derived.get("model_channels")
        if names and not self.is_retouched:
            planes = self.planes()
            return [planes[name] for name in names]
        neurites = self.filled if self.is_retouched else take_channel(self.image, self.channel)
        if self.nuclei is None:
            return [neurites]
        nuclei = np.nan_to_num(self.nuclei.astype(np.float32), posinf=0, neginf=0)
        return [neurites, nuclei / (np.abs(nuclei).max() or 1)]  # in one range, or the model takes one for crosstalk

    def gauge(self) -> Gauge:
        """Return what the graph's edges are measured against."""
        return Gauge.of(self.mask, self.occlusion, self.um_per_px)

    def arbors(self) -> Arbors:
        """Return each cell's neurites, as the setting `ownership` shares them out and the user has handed them over."""
        settings = self.settings.graph
        layout = Layout(
            soma_size=self.derived["soma_size"],
            soma_radii=soma_radii(self.cells),
            scale=self.units.per_px,
            separates_crossings=settings.crossings == "separate",
        )
        return as_handed_over(methods.OWNERSHIPS[self.ownership](self.graph, layout), self.graph, layout)

    def fingerprint(self) -> str:
        """Return a hash of the cells, the neurites' paths, and whose those are."""
        if "graph" not in self.done:
            return ""
        cells = self.cells[["cell", "kind"]].to_numpy().tolist()
        digest = hashlib.sha256(f"{self.ownership} {cells}".encode())
        for edge in sorted((edge for _, _, edge in self.graph.edges(data=True)), key=lambda edge: edge["edge"]):
            digest.update(f"{edge.get(GIVEN_TO)}".encode())
            digest.update(edge["path"].round().astype("<i4").tobytes())
        return digest.hexdigest()

    def specimen(self, stage: str) -> Specimen:
        """Return what a method of that stage has to go by."""
        nuclei = None
        if stage == "cells" and self.nuclei is not None:
            if self.nuclei.min() == self.nuclei.max():
                raise InputError("a nuclear stain", "a blank picture", "Choose another, or set the nuclei to none.")
            nuclei = filled(take_channel(self.nuclei, "grey"), self.occlusion | self.outside)
        return Specimen(
            image=self.image,
            plane=self.filled,
            nuclei=nuclei,
            occlusion=self.occlusion,
            left_out=self.outside,
            um_per_px=self.um_per_px,
            settings=self.settings,
            derived=self.derived,
            note=partial(self.warn, stage),
            channels=[] if stage == "fill" else self._model_channels(),
            looks=self.looks,
        )

    def plain_graph(self) -> nx.MultiGraph:
        """Return a copy of `graph` that networkx can write in any format. Its paths are text, as in `graph.graphml`.

        Examples
        --------
        >>> from napari_rodent_vision import network
        >>> culture = network.analyze("sample_data/simulated_culture.tif")
        >>> nx.write_gexf(culture.plain_graph(), "culture.gexf")
        """
        return portable(self.graph)

    def cell_graph(self) -> nx.Graph:
        """Return the neurons and clusters, joined by the links of `connectivity`.

        Examples
        --------
        >>> from napari_rodent_vision import network
        >>> culture = network.analyze("sample_data/simulated_culture.tif")
        >>> culture.cell_graph().number_of_edges() == len(culture.connectivity)
        True
        """
        return topology.cell_graph(self.graph, self.connectivity)

    def tables(self) -> dict[str, pd.DataFrame]:
        """Return the tables that exist so far, with the graph as `nodes` and `edges`.

        Examples
        --------
        >>> from napari_rodent_vision import network
        >>> culture = network.analyze("sample_data/simulated_culture.tif")
        >>> list(culture.tables())
        ['measures', 'cells', 'connectivity', 'electrodes', 'sholl', 'electrode_links', 'nodes', 'edges']
        """
        tables = super().tables()
        if "graph" in self.done:
            tables["nodes"] = node_table(self.graph)
            tables["edges"] = edge_table(self.graph)
        return tables

    def opened_input(self) -> Any:
        """Return what was analysed, with all its channels, and `WithArrays` if any were given beside it."""
        picture = self._whole_picture()
        nuclei = self.nuclei if self.derived.get("nuclei_from_array") else None
        cells = self.given_cells if self.settings.cells.cells is None else None
        if nuclei is None and cells is None:
            return picture
        return WithArrays(picture, nuclei, cells)

    def _whole_picture(self) -> np.ndarray | Path:
        """Return `image`, or its file if that holds more: other channels, or the planes that were projected."""
        if self.derived.get("several_channels"):
            return need(self.source.path, self.source)
        if self.source.path and "projections" in self.derived:
            return self.source.path
        return self.image

    def summary(self) -> dict[str, str]:
        """Return what the picture is, and how much the stages so far have found in it."""
        facts = {"Picture": f"{size_in_words(self.shape)} px"}
        if "channels" in self.derived:
            facts["Channels"] = self.derived["channels"]
        if len(self.derived.get("model_channels", ())) > 1 and not (self.uses_rules or self.is_retouched):
            facts["Shown to the model"] = ", ".join(self.derived["model_channels"])
        if self.left_out is not None:
            facts["Left out"] = f"{self.left_out.mean():.1%} of the picture, as overlays or outside the field or region"
        if self.cells is not None:
            counts = totals.count_cells(self.cells)
            facts["Cells"] = ", ".join(counted(count, kind) for kind, count in counts.items())
            if other_count := (self.cells["kind"] == OTHER).sum():
                facts["Other nuclei"] = f"{other_count}, which are of no neuron"
        if "cells" in self.done:
            origin = "as set" if self.settings.cells.soma_size else "estimated"
            facts["Soma diameter"] = f"{self.derived['soma_size']:g} px, {origin}"
        if self.connectivity is not None:
            edges = f"{self.graph.number_of_edges()} edges (pieces of neurite between nodes)"
            inferred_count = self.connectivity["inferred"].sum()
            facts["Electrodes"] = f"{len(self.electrodes)} pads; {self.occlusion.mean():.0%} of the picture is hidden"
            if "array" in self.derived:
                facts["Array"] = self.derived["array"]
            facts["Graph"] = f"{len(self.graph)} nodes, {edges}"
            facts["Links"] = f"{len(self.connectivity)}, with {inferred_count} inferred behind an electrode"
        return facts

    def key_facts(self) -> dict[str, str]:
        """Return the number of cells, the length of the neurites and the number of links, in words."""
        if "graph" not in self.done:
            return {}
        values = self.measures.set_index("parameter")["value"]
        length = f"{quantity(values['neurite_length'], self.unit)} in all"
        length_per_cell = values.get("neurite_length_per_cell")
        if pd.notna(length_per_cell):
            length += f", {quantity(length_per_cell, self.unit)} per cell"
        facts = {
            "cells": "1 neuron or cluster" if values["cells"] == 1 else f"{values['cells']:.0f} neurons or clusters",
            "neurite_length": length,
            "links": f"{counted(int(values['links']), 'pair')} of cells that neurites join",
        }
        return {PARAMETERS[name].label: fact for name, fact in facts.items()}

    def key_numbers(self) -> pd.DataFrame | None:
        """Return the measures of the whole picture."""
        return self.measures

    def measurements(self) -> pd.DataFrame:
        """Return what a study compares: the measures, the number of cells of each kind, and the Sholl profile."""
        counts = totals.count_cells(self.cells)
        values: dict[str, float] = {f"{kind}s": count for kind, count in counts.items()}
        if self.sholl is not None:
            values |= totals.sholl_in_studies(self.sholl, self.cells, self.settings.graph.sholl_step, self.unit)
        added = totals.measure_table(values, self.units)
        table = pd.concat([self.measures[added.columns], added])
        return parameter_table(table.itertuples(index=False))

    def curves(self) -> pd.DataFrame:
        """Return the single neurons' mean Sholl profile, if there are any."""
        neurons = single_neurons(self.cells)["cell"]
        if self.sholl is None or neurons.empty:
            return super().curves()
        profile = mean_sholl(self.sholl, neurons)["mean"]
        if profile.empty:  # no neurite reaches the first circle
            profile = pd.Series({self.settings.graph.sholl_step: 0.0})
        curve = {"curve": "sholl", "unit": "count", "x_unit": self.unit, "x": profile.index, "value": profile.array}
        return pd.DataFrame(curve)

    def observations(self) -> pd.DataFrame:
        """Return the cells. The means per neuron rest on the single neurons."""
        is_counted = self.cells.index.isin(single_neurons(self.cells).index)
        return self.cells.assign(length_unit=self.unit, counted=is_counted)

    def _overlay(self) -> Overlay:
        return Overlay(
            image=self.image,
            occlusion=self.occlusion,
            cell_labels=self.cell_labels,
            cells=self.cells,
            electrodes=self.electrodes,
            graph=self.graph,
            soma_size=self.derived["soma_size"],
        )

    def pictures(self) -> list[Picture]:
        """Return the graph drawn on the whole field, and on close-ups."""
        if "graph" not in self.done:
            return []
        return self._overlay().pictures(self.quality)

    def thumbnail(self) -> np.ndarray:
        """Return the graph drawn on a small copy of the whole field."""
        return self._overlay().drawn(View.whole(self.image.shape, THUMBNAIL))

    def plots(self) -> dict[str, Plot]:
        """Return, by title, the plots for which this result has something to show."""
        if "graph" not in self.done:
            return {}
        cell_graph = self.cell_graph()
        chosen: dict[str, Plot] = {
            "Graph": partial(plots.overlay, self.image, self.graph, self.cells),
            "Degrees and lengths": partial(plots.distributions, self.graph, cell_graph, self.unit),
        }
        if len(self.connectivity):
            chosen["Communities"] = partial(plots.communities, cell_graph, len(self.image))
        if self.sholl is not None:
            profile = mean_sholl(self.sholl, single_neurons(self.cells)["cell"])
            if len(profile):
                chosen["Sholl profile"] = partial(plots.sholl, profile, self.unit)
        if self.electrode_links is not None:
            chosen["Electrodes"] = partial(
                plots.electrodes, self.electrodes, self.electrode_links, self.shape, self.unit
            )
        if self.reservoir is not None:
            chosen["Reservoir tasks"] = partial(plots.reservoir, self.reservoir)
        return chosen

    def _write(self, folder: Path) -> None:
        pictures = {name: getattr(self, name) for name in files.PICTURES}
        files.save_pictures(folder, pictures, self.um_per_px)
        if "graph" in self.done:
            save_graph(folder / files.GRAPH, self.graph)
        is_up_to_date = "graph" in self.done and "waiting_stages" not in self.derived
        if is_up_to_date:
            files.save_traced_cells(folder, self.graph, self.cells, self.arbors(), self.units)
        else:
            files.save_pads(folder, self.pads)

    def _read(self, folder: Path) -> None:
        self.notes.pop("load", None)  # the folder has its own copy of the picture
        for name, picture in files.load_pictures(folder, self.done, self.kind).items():
            setattr(self, name, picture)
        self.pads = files.load_pads(folder, self.electrodes)
        files.read_names_as_text(folder, self.electrodes, self.electrode_links)
        if "graph" in self.done:
            self.graph = load_graph(folder / files.GRAPH)
        # Folders of early releases lack these two, which follow from the settings and the model's hash.
        if "fill" in self.done:
            was_inpainted = self.settings.fill.inpainter != "dish" and bool(self.occlusion.any())
            self.derived.setdefault("inpainted", was_inpainted)
        if "segment" in self.done:
            self.derived.setdefault("mask_lacks_cells", "segmenter_sha256" in self.derived)
