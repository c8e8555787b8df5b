"""What is measured of a culture: the rows of `measures.csv`, and what a study adds to them."""

from dataclasses import replace

from napari_rodent_vision.data.curves import Curves
from napari_rodent_vision.data.parameter import ANY, Parameter, Parameters

# fmt: off
_OF_NEURITES = (
    Parameter("nodes", "Nodes", "count", "The number of cells, branch points and free ends in the graph."),
    Parameter("edges", "Edges", "count", "The number of pieces of neurite between two nodes."),
    Parameter("neurite_length", "Neurite length", "length", "The length of all neurites in the picture."),
    Parameter("unowned_neurite_length", "Neurite length of no cell", "length",
              "The length of the neurites that belong to no cell, such as those that come from outside the picture."),
    Parameter("neurite_length_per_cell", "Neurite length per cell", "length",
              "The length of all neurites, divided by the number of neurons and clusters.", weight="cells"),
    Parameter("neurite_length_per_area", "Neurite length per area", "density",
              "The length of all neurites, divided by the area that was analysed."),
)
_OF_CELL_GRAPH = (
    Parameter("cells", "Cells", "count", "The number of neurons and clusters."),
    Parameter("links", "Links", "count", "The number of pairs of cells that a neurite joins through no third cell."),
)
_OF_TOPOLOGY = (
    Parameter("mean_degree", "Mean degree", "links", "The mean number of cells that a cell is linked to."),
    Parameter("components", "Components", "count",
              "The number of groups of cells with no link between them. A cell without links is such a group."),
    Parameter("largest_component", "Largest component", "cells", "The number of cells in the largest of those groups."),
    Parameter("clustering", "Clustering", "ratio",
              "The share of the pairs of a cell's neighbours that are linked themselves, as a mean over all cells."),
    Parameter("path_length", "Path length", "links",
              "The mean number of links on the shortest path between two cells of the largest component. From 500 "
              "cells on, the paths start from an even sample of them."),
    Parameter("small_worldness", "Small-worldness", "ratio",
              "The largest component's clustering divided by its path length, each relative to that of a random graph "
              "of the same size and mean degree."),
    Parameter("communities", "Communities", "count", "The number of Louvain communities with two cells or more."),
    Parameter("modularity", "Modularity", "ratio", "The modularity of those communities, with all links alike."),
)
OF_A_NEURON = (  # the columns of `cells.csv`
    Parameter("neurite_length", "Neurite length", "length", "The length of all the cell's neurites."),
    Parameter("primary_neurites", "Primary neurites", "count", "The number of neurites that leave the cell's body."),
    Parameter("branch_points", "Branch points", "count", "The number of forks in the cell's neurites."),
    Parameter("tips", "Tips", "count", "The number of free ends of the cell's neurites."),
    Parameter("longest_path", "Longest path", "length",
              "The distance along the neurites from the cell's border to its furthest point."),
    Parameter("sholl_peak", "Sholl peak", "count", "The most crossings of one Sholl circle."),
    Parameter("sholl_peak_radius", "Radius of the Sholl peak", "length",
              "The smallest radius that has the most crossings."),
)
_OF_SOME_CELLS = (
    Parameter("whole_neurons", "Whole neurons", "count",
              "The number of single neurons whose body and neurites stay clear of the picture's edge."),
    Parameter("whole_cell_neurite_length", "Neurite length per whole neuron", "length",
              "The length of all a cell's neurites, as a mean over the whole neurons.", weight="whole_neurons"),
    Parameter("other_nuclei", "Other nuclei", "count",
              "The number of stained nuclei of no neuron, such as those of glia and of dead cells."),
)
_IN_STUDIES = (
    Parameter("neurons", "Neurons", "count", "The number of single neurons."),
    Parameter("clusters", "Clusters", "count", "The number of clumps of cells that cannot be told apart."),
    Parameter("astrocytes", "Astrocytes", "count", "The number of astrocytes."),
    Parameter(f"sholl_at_{ANY}", "Sholl crossings", "count",
              "The single neurons' mean number of crossings at the radius that ends the name.", weight="neurons"),
)
# fmt: on


def _mean_over_neurons(per_cell: Parameter) -> Parameter:
    """Declare the row of `measures.csv` that sums up a column of `cells.csv`."""
    return replace(
        per_cell,
        name=f"mean_{per_cell.name}",
        label=f"{per_cell.label} per neuron",
        definition=f"{per_cell.definition} This is its mean over the single neurons.",
        weight="neurons",
    )


def _needing_links(parameter: Parameter) -> Parameter:
    weight = "cells" if parameter.name in ("mean_degree", "clustering") else None
    return replace(
        parameter, definition=f"{parameter.definition} It is empty if no two cells are linked.", weight=weight
    )


PARAMETERS = Parameters(
    [
        *_OF_NEURITES,
        *_OF_CELL_GRAPH,
        *map(_needing_links, _OF_TOPOLOGY),
        *map(_mean_over_neurons, OF_A_NEURON),
        *_OF_SOME_CELLS,
        *_IN_STUDIES,
    ]
)

_SHOLL = Parameter("sholl", "Crossings per neuron", "count", "The single neurons' mean crossings of each Sholl circle.")
CURVES = Curves(Parameters([_SHOLL]), "Distance from the soma's middle")
