"""Corrections to the cells and the neurites of a culture.

Each returns a new result with its tables and its verdict up to date. A point is (x, y) in pixels, and a cell is named
by its number in the table `cells`.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.network.find.brightest_path import add_missing_parts, brightest_path
from napari_rodent_vision.network.find.edit import Editor
from napari_rodent_vision.network.find.edit_cells import CellEditor
from napari_rodent_vision.network.picking import cell_at, edges_beyond, spot_at
from napari_rodent_vision.network.result import Result
from napari_rodent_vision.network.review import editor_of, with_edit, with_graph

Point = Sequence[float] | np.ndarray


def trace_neurite(result: Result, start: Point, end: Point) -> Result:
    """Trace the brightest path between two points, or the darkest if neurites are dark, as far as it is missing.

    Examples
    --------
    >>> import napari_rodent_vision as rv
    >>> culture = rv.network.analyze("sample_data/simulated_culture.tif")
    >>> rv.review.trace_neurite(culture, (5, 5), (40, 5)).graph.size("length") > culture.graph.size("length")
    True
    """
    start = _within(result, start)
    end = _within(result, end)
    plane = result.filled if result.kind == "image" else result.mask.astype(np.float32)
    if result.derived.get("polarity") == "dark":
        plane = -plane
    line_width = result.derived["line_width"]
    pixels = brightest_path(plane, start, end, line_width)

    def trace(editor: Editor) -> int:
        if not add_missing_parts(editor, pixels, line_width, result.settings.graph.crossings == "separate"):
            found = "that the path between them is traced already"
            raise InputError("the two ends of a missing neurite", found, "Click nearer to each other, along it.")
        return 1

    return with_edit(result, trace)


def cut_neurite(result: Result, point: Point) -> Result:
    """Cut the neurite at a point. No cell's arbor goes on across the cut.

    Examples
    --------
    >>> import napari_rodent_vision as rv
    >>> culture = rv.network.analyze("sample_data/simulated_culture.tif")
    >>> *_, path = next(iter(culture.graph.edges(data="path")))
    >>> len(rv.review.cut_neurite(culture, path.mean(axis=0)).graph) - len(culture.graph)
    2
    """
    spot = spot_at(result, _within(result, point))
    beyond = edges_beyond(result, spot)

    def cut(editor: Editor) -> int:
        editor.give_edges(beyond, None)
        editor.cut_edge(spot.edge, spot.distance)
        return 1

    return with_edit(result, cut)


def delete_branch(result: Result, point: Point) -> Result:
    """Delete the branch at a point, from its last fork or its soma on, with all that its cell has beyond it.

    Examples
    --------
    >>> import napari_rodent_vision as rv
    >>> culture = rv.network.analyze("sample_data/simulated_culture.tif")
    >>> *_, path = next(iter(culture.graph.edges(data="path")))
    >>> rv.review.delete_branch(culture, path[0]).graph.size("length") < culture.graph.size("length")
    True
    """
    edges = edges_beyond(result, spot_at(result, _within(result, point)))

    def delete(editor: Editor) -> int:
        editor.prune_edges(edges)
        return 1

    return with_edit(result, delete)


def hand_over(result: Result, point: Point, cell: int) -> Result:
    """Give the branch at a point, with all that lies beyond it, to a cell.

    Examples
    --------
    >>> import napari_rodent_vision as rv
    >>> culture = rv.network.analyze("sample_data/simulated_culture.tif")
    >>> *_, path = next(iter(culture.graph.edges(data="path")))
    >>> int(rv.review.hand_over(culture, path[0], cell=5).tables()["edges"]["given_to"].max())
    5
    """
    edges = edges_beyond(result, spot_at(result, _within(result, point)), with_unowned=True)
    _require_cell(result, cell)
    if cell not in result.cell_graph():
        raise InputError("a neuron or a cluster to take the branch", f"cell {cell}", "Change its kind first.")

    def give(editor: Editor) -> int:
        editor.give_edges(edges, int(cell))
        return 1

    return with_edit(result, give)


def add_cell(result: Result, point: Point, kind: str = "neuron") -> Result:
    """Add a cell about a point. The neurites that reach it become its own.

    Examples
    --------
    >>> import napari_rodent_vision as rv
    >>> culture = rv.network.analyze("sample_data/simulated_culture.tif")
    >>> len(rv.review.add_cell(culture, (8, 8)).cells) - len(culture.cells)
    1
    """
    middle = _within(result, point)
    plane = result.filled if result.kind == "image" else None
    return _with_cell_edit(result, lambda cells: cells.add(middle, kind, plane))


def delete_cell(result: Result, cell: int) -> Result:
    """Delete a cell. Its neurites stay, joined where it was.

    Examples
    --------
    >>> import napari_rodent_vision as rv
    >>> culture = rv.network.analyze("sample_data/simulated_culture.tif")
    >>> 1 in rv.review.delete_cell(culture, 1).cells["cell"].tolist()
    False
    """
    _require_cell(result, cell)
    return _with_cell_edit(result, lambda cells: cells.delete(cell))


def split_cell(result: Result, first: Point, second: Point) -> Result:
    """Part a cell in two, given a point in the middle of each. A cluster becomes two neurons.

    Examples
    --------
    >>> import napari_rodent_vision as rv
    >>> culture = rv.network.analyze("sample_data/simulated_culture.tif")
    >>> x, y = culture.cells.loc[0, ["x", "y"]]
    >>> len(rv.review.split_cell(culture, (x - 3, y), (x + 3, y)).cells) - len(culture.cells)
    1
    """
    one = _within(result, first)
    other = _within(result, second)
    cell = cell_at(result, one)
    if cell is None or cell != cell_at(result, other):
        raise InputError("two points in one cell", "others", "Click in the middle of each of the two that it holds.")
    return _with_cell_edit(result, lambda cells: cells.split(cell, one, other))


def join_cells(result: Result, cell: int, other: int) -> Result:
    """Make two cells one, with the number and the kind of the first.

    Examples
    --------
    >>> import napari_rodent_vision as rv
    >>> culture = rv.network.analyze("sample_data/simulated_culture.tif")
    >>> len(culture.cells) - len(rv.review.join_cells(culture, 1, 2).cells)
    1
    """
    _require_cell(result, cell)
    _require_cell(result, other)
    if cell == other:
        raise InputError("two cells to join", f"cell {cell} twice", "Choose another.")
    return _with_cell_edit(result, lambda cells: cells.join(cell, other))


def set_kind(result: Result, cell: int, kind: str) -> Result:
    """Make a cell a `neuron`, a `cluster`, an `astrocyte` or `other`. Only the first two have neurites.

    Examples
    --------
    >>> import napari_rodent_vision as rv
    >>> culture = rv.network.analyze("sample_data/simulated_culture.tif")
    >>> rv.review.set_kind(culture, 1, "other").cells.loc[0, "kind"]
    'other'
    """
    _require_cell(result, cell)
    return _with_cell_edit(result, lambda cells: cells.set_kind(cell, kind))


def _with_cell_edit(result: Result, change: Callable[[CellEditor], None]) -> Result:
    editor = editor_of(result)
    cells = CellEditor(editor, result.cells, result.derived["soma_size"])
    change(cells)
    changed = replace(result, cell_labels=cells.labels, cells=cells.table)
    return with_graph(changed.corrected({"graph": 1}), editor.graph)


def _require_graph(result: Result) -> None:
    if not isinstance(result, Result):
        raise InputError("a result of network", f"a {type(result).__name__}", "Give what `network.analyze` returns.")
    if "graph" not in result.done:
        raise InputError("a finished analysis", "one that stops at an earlier stage", "Run the remaining stages.")


def _within(result: Result, point: Point) -> np.ndarray:
    """Return a point as an array, and refuse one that is not in the picture."""
    _require_graph(result)
    xy = np.asarray(point, float)
    rows, columns = result.shape
    if xy.shape != (2,) or not ((xy >= -0.5) & (xy <= (columns - 0.5, rows - 0.5))).all():
        raise InputError(
            f"(x, y) within {columns} by {rows} pixels", str(xy.round(1).tolist()), "Choose another point."
        )
    return np.asarray(xy.clip(0, (columns - 1, rows - 1)))


def _require_cell(result: Result, cell: int) -> None:
    _require_graph(result)
    if cell not in result.cells["cell"].tolist():
        raise InputError("the number of a cell", repr(cell), "Take it from the column `cell` of the table of cells.")
